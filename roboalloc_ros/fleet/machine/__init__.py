"""One machine's executor and agent, put together from the other groups."""
