"""Running the user's code in worker processes, and replacing those that fail."""
