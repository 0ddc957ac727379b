# One run of an algorithm. Part of the trace in a Run response.

string algorithm
string machine
uint32 pid                  # of the worker process
float64 queued_seconds      # from when its inputs were there until it started, loading included
float64 run_seconds
