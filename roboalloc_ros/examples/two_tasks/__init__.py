"""A robot with a quick and a slow task on one camera."""
