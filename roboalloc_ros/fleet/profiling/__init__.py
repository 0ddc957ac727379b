"""Measuring what algorithms cost on this machine, and how good its links are."""
