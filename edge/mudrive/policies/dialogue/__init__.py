"""Prompted driving: the device asks, the wearer answers, and it asks again until it is sure."""
