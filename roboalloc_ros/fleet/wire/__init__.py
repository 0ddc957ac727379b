"""What travels between processes: messages, replies and values, and their checks."""
