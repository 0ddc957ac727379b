"""A camera topic in, an unmodified service node, a Python stage, and a topic out."""
