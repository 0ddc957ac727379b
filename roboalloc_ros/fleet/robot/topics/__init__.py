"""A robot's topics: what a task takes from them, and what it publishes."""
