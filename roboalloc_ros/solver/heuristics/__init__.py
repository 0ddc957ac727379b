"""Quick ways to good plans. They prove nothing."""
