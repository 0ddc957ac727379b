"""The search in which each task of each robot has hosts of its own. docs/load.md says how."""
