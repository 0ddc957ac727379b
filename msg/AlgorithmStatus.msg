# One algorithm as the allocator sees it. Part of a FleetStatus.

string name
string[] after
string host                 # that serves the most robots in the map in force; empty: no map
bool pinned
string[] hosts              # where it could run now
float64 predicted_seconds   # the runtime that the map counted on; 0: it had only a guess
float64 measured_seconds    # its latest runtime on that host; 0: not measured
float64 output_bytes
