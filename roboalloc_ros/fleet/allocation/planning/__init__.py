"""When to plan again, and when a new plan is worth the move."""
