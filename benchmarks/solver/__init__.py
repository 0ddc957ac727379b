"""The solver's benchmark. docs/solver-benchmarks.md gives its method."""
