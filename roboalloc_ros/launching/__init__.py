"""Starting a fleet: the commands of its processes, for launch files and `roboalloc up` alike."""
