"""One machine's parts put together, the map that they follow, and what they report."""
