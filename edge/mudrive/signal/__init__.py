"""What a signal is, and whether it is good."""
