# What one algorithm asks of one machine. Part of a MachineLoad.

string algorithm
bool is_class               # its code is a class, which may keep state between runs
float64 cpu_seconds         # processor time of a run, over all its threads; 0: not measured
float64 busy_workers        # how many of its workers were running, on average
