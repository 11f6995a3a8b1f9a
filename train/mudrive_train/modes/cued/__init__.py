"""Cued mode: one decision for each cue."""
