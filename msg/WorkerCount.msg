# How many workers one host runs of one algorithm. Part of a WorkerCounts.

string algorithm
string host                 # a machine
uint32 workers
