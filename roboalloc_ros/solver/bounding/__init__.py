"""Lower bounds on time and memory, which show that a host cannot be in a better plan."""
