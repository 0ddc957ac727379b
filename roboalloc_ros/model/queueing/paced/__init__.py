"""The steady state of robots that pace their frames, as they do under `freshness`."""
