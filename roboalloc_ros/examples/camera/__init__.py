"""A camera topic in, an unmodified node, a Python stage, and a topic out."""
