"""Stand-ins for a person. They test plumbing, and say nothing of how well real people decode."""
