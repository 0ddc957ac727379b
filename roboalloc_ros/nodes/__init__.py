"""The ROS nodes: the only place with rclpy."""
