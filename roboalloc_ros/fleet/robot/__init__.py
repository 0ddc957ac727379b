"""The robot's side: its tasks, from their inputs to their results."""
