# What a machine has noticed of its own topics, nodes and state. The allocator puts it in the status.
# Each agent latches this on machine_findings, whenever it changes.

string machine
string instance             # as in its Heartbeat
Finding[] findings
