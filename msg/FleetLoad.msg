# How the fleet copes with its work. The allocator latches this on fleet_load, with each status.

uint64 epoch                # of the map in force
RobotLoad[] robots
ResourceLoad[] resources    # the fullest first; empty with `queueing: false`
string bottleneck           # a sentence on the fullest resource; empty: nothing is loaded
Standby[] standbys
