"""The model file: its card, its checksum, and the decoder that runs it."""
