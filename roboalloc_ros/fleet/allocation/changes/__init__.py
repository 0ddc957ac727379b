"""What operators change in a running fleet: its revision, its parameters, and its hosts."""
