"""What a plan costs in time and memory, and how that counts in the objectives and limits."""
