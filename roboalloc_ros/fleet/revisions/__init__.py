"""What machines and the allocator both need to change a fleet: its files, and maps across them."""
