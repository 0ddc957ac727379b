"""Play a plan event by event. It shares the model's rules, and none of its formulas for waits."""
