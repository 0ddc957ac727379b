"""Taking a request from its robot through its hosts and back, also when a host fails."""
