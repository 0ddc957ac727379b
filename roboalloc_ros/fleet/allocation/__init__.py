"""The allocator: who is in the fleet, when to plan again, and how a new map takes over."""
