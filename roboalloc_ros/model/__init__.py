"""The problem, its file, and the time and memory of a plan."""
