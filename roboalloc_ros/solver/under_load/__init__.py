"""The search in which each task of each robot has hosts of its own. docs/solver.md says how."""
