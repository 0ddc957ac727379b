"""Taking a request through its hosts and back, also when a host fails."""
