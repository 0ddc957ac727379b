# What a machine is, and what its agent has measured.
# Each agent latches this on profiles when it changes, and sends it again every few seconds.

string machine
string instance             # as in its Heartbeat
string tier
string type
uint32 cores
float64 memory_bytes        # declared, or else installed
float64 reserved_bytes      # declared, or else in use when the agent started
string software             # roboalloc's version, the ROS distribution and the middleware
string emulation            # how this machine is slowed on purpose; empty: it is not

AlgorithmProfile[] algorithms   # those that the problem file allows here
LinkProfile[] links
string[] samples            # the sample values that peers can fetch from it
