"""A pretrained image classifier on a video or a camera. `make vision` installs and runs it."""
