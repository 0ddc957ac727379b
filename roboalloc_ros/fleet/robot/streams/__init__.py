"""A robot's side of the nodes with `mode: stream`."""
