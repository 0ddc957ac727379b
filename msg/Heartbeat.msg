# Each agent sends this on heartbeats twice a second, and at once when an epoch changes.

string machine
string instance             # new with every start of the process
string digest               # of its problem file
bool leaving                # the last heartbeat of a clean stop

uint64 epoch                # of the map that its executor follows; 0: none
string allocator            # the allocator that made that map
uint64 prepared_epoch       # of the newest map whose algorithms it has loaded and warmed up
float64 memory_bytes        # reserved memory, plus what its workers hold now
string[] avoided            # hosts that its executor is working around

# Requests of this robot. Counts run from the start of the process, over all its tasks.
# The time is that of its slowest task.
uint64 answered
uint64 failed
uint64 deadline_misses      # timed out, or answered later than their deadline
uint64 dropped_frames       # topic messages that a newer one replaced, or whose results expired
float64 response_seconds    # mean of the latest requests that followed this map; 0: none yet
