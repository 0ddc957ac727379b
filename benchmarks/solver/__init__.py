"""The solver's benchmark. docs/solver.md gives its method."""
