# What is asked of a machine, over the last few seconds.
# Each agent latches this on machine_loads, once a second while it is busy.

string machine
string instance             # as in its Heartbeat
float64 cores               # that its processes may use; a control group can make it a fraction
float64 busy_cores          # taken by its workers
float64 sent_bandwidth      # bytes per second
float64 received_bandwidth  # bytes per second
AlgorithmLoad[] algorithms

# Requests of this robot, from its topics and from calls. Of several tasks, the most urgent one's.
float64 demand_rate         # asked for each second, dropped frames included; 0: none
float64 served_rate         # answered each second
uint32 in_flight            # the most that it has open at once
bool unpaced                # its callers ask again as soon as they are answered
bool overlaps               # its executor chooses that number itself
float64 failover_seconds    # of a host's silence, until this robot gives it up

CodingCost[] codings

# This robot's topics, by their full names. Robots with one topic_space can hear each other's.
string topic_space
string[] read_topics
string[] written_topics
