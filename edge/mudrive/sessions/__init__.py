"""Calibration, and the recording of a live signal."""
