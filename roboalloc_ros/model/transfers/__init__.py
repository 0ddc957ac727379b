"""How long data takes between two machines, and by which chain of links."""
