"""What every part of a process uses: its loop, settings, names and saved files."""
