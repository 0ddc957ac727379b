# What coding makes of one value, and what that costs on one machine. Part of a MachineLoad.

string algorithm
string value                # input, output or lossy_output
uint32 runs                 # how often this machine has coded it
float64 raw_bytes           # the figures below are for a value of this size
float64 coded_bytes
float64 encode_seconds
float64 decode_seconds
