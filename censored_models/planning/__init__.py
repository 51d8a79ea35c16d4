"""What to expect of a test before it is run."""
