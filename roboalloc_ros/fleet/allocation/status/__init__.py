"""What the allocator tells operators of the fleet."""
