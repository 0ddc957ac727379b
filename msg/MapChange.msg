# One map of the past. Part of a FleetStatus.

uint64 epoch
float64 unix_seconds        # the allocator's clock; for display only
string objective
string reason
string[] moves              # such as "match: fog -> cloud"
