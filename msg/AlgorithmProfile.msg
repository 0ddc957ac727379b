# What one algorithm costs on one machine. Part of a Profile.

string PENDING="pending"        # not tried yet
string MEASURED="measured"
string UNMEASURED="unmeasured"  # its code is there, but it has no sample input, or opted out
string UNABLE="unable"          # it cannot run here

string algorithm
string state
string why                  # for UNMEASURED and UNABLE
uint64 runs                 # how many were timed
float64 runtime_seconds     # mean of the latest runs, less outliers and time lost to other runs
float64 spread_seconds      # their standard deviation
float64 input_bytes
float64 output_bytes
float64 memory_bytes        # working memory
float64 resident_bytes
