# One machine as the allocator sees it. Part of a FleetStatus.

string READY="ready"
string PROFILING="profiling"    # still measuring its algorithms or links
string LOST="lost"              # silent, or stopped
string MISSING="missing"        # in the problem file, and never heard
string EXCLUDED="excluded"      # heard, and left out of plans; a Finding says why

string name
string tier
string type
string state
string emulation            # how it is slowed on purpose; empty: it is not
uint64 epoch                # of the map that it follows
float64 silent_seconds      # since its last heartbeat

float64 memory_limit_bytes      # 0: not known
float64 memory_predicted_bytes
float64 memory_used_bytes

# For robots; see Heartbeat.
float64 predicted_seconds   # the map in force, scored on the latest measurements; 0: not in the plan
float64 measured_seconds
uint64 answered
uint64 failed
uint64 deadline_misses
uint64 dropped_frames
