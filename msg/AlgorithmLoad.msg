# What one algorithm asks of one machine. Part of a MachineLoad.

string algorithm
bool is_class               # its code is a class, which may keep state between runs
float64 cpu_seconds         # processor time of a run, over all its threads; 0: not measured
float64 busy_workers        # how many of its workers were running, on average
float64 load_seconds        # for a new worker to get ready here; 0: not measured
bool is_loaded              # every copy that it is to keep is ready
string code_version         # a checksum of its code and weights on this machine; empty: not known
