"""The HTML report that `train` writes beside each model."""
