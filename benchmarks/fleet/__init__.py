"""Benchmarks of a live fleet. Run one with `python -m benchmarks.fleet NAME`."""
