"""What differs between the middlewares under ROS."""
