"""What every search shares: the problem as arrays, a plan's exact score, the time limit."""
