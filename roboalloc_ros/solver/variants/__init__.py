"""Choosing each robot's variants, together with its hosts. docs/solver.md says how."""
