"""The project that `roboalloc init` writes."""
