"""A plan as a map and a briefing, and how these take over and are saved."""
