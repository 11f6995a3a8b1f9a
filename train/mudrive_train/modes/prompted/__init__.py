"""Prompted mode: the device asks until it is sure."""
