# What machines need to know beside the map. The allocator latches this on briefing when it changes.

string digest               # of the problem file
Standby[] standbys
AlgorithmBriefing[] algorithms
