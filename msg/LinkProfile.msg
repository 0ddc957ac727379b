# The link between a machine and one peer. Part of a Profile and of a FleetStatus.

string machine
string peer
bool up                     # false: the peer no longer answers probes
float64 latency_seconds     # one way: half a round trip
float64 bandwidth_out       # bytes per second, machine to peer; 0: not measured yet
float64 bandwidth_in        # bytes per second, peer to machine; 0: not measured yet
