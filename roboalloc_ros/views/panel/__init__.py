"""The operator's panel, for rqt and for `roboalloc gui`. Only its modules load Qt."""
