"""A calibration: the order of its cues, and the recording made while they are shown."""
