"""What the allocator keeps of the past, and what operators can look into."""
