"""Applications that show roboalloc at work."""
