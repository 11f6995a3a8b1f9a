"""The commands that a plain install has."""
