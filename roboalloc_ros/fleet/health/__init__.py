"""What a machine knows of how its peers and its own parts fare."""
