"""The fleet's status as messages for ROS's own displays."""
