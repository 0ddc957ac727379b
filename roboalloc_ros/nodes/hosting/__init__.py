"""Unmodified ROS nodes as algorithms. Each lives with a worker, which starts it and calls it."""
