"""How much a task asks for, and when its next frame goes."""
