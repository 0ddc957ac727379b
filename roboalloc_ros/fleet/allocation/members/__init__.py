"""Who is in the fleet, and what each machine has reported."""
