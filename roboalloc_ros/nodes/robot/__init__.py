"""The ROS side of a robot's own topics."""
