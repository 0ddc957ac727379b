"""The search with `queueing`, in which each robot has hosts of its own. docs/load.md says how."""
