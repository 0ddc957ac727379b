# What the fleet knows of one algorithm, and what it has yet to find out. Part of a Briefing.

string algorithm
bool is_slow_to_load        # it has taken longer than the file's `recovery`
float64 memory_bytes        # that a worker takes while it runs; 0: not known
string[] testers            # the robots that may profile it now
bool wants_sample           # no server can make its sample, so robots should try
