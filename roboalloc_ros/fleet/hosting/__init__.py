"""Running a ROS node that knows nothing of the fleet: its process, its frames, its results."""
