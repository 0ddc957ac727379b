# Each allocator sends this on roster when it changes, and every second.
# Agents learn from it whom to probe; a second allocator learns that it must stand by.

string allocator            # new with every start of the process
string hostname
float64 uptime_seconds
bool standby

string[] hubs               # the machines that every other one probes
string[] samples            # sample values that some machine holds
string[] sample_holders     # a machine for each of them
