"""Cued trials with feedback: practice, the morning check, and therapy with a device."""
