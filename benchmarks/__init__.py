"""Benchmarks, for development. They are not installed."""
