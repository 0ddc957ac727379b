# Where one algorithm runs. Part of an AssignmentMap.

string algorithm
string host                 # a machine, or "requester": each robot runs its own copy
string[] robots             # the robots that this entry serves; empty: all that no other entry names
string[] fallbacks          # machines to try, in order, if the host fails and the robot cannot run it
bool pinned                 # an operator chose the host
float64 runtime_seconds     # the runtime that the plan counted on; 0: it had only a guess
