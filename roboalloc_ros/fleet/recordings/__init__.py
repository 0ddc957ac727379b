"""Measuring the algorithms on a recording, with no fleet: `roboalloc profile`."""
