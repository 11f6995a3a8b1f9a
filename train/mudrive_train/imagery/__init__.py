"""Telling each task from rest, which every mode needs: the decoder, its trials and its rule."""
