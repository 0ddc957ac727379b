"""The host's side: running this machine's share of any robot's requests."""
