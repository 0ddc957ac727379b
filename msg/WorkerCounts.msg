# The numbers that a map chose for algorithms with `workers: auto`. The allocator latches this on
# worker_counts just before it announces that map, and again whenever it sends the map.

uint64 epoch                # of the map
string digest               # of the problem file
WorkerCount[] counts        # a host that is not named runs one worker
