# What a plan promises one robot. Part of an AssignmentMap.

string robot
float64 response_seconds
float64 memory_bytes
