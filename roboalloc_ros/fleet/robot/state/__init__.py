"""Where a robot's state is, and how it moves."""
