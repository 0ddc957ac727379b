"""What a problem must keep to, beyond the structure that validation.py checks."""
