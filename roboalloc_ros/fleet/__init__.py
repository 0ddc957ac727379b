"""Profiling, workers, dispatch and re-planning, with the clock and transport passed in."""
