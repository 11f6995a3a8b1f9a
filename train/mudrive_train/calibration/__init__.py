"""The two browser pages: recording a calibration, and practising with a model."""
