"""Learning over days: what a model has been given, retraining it, and its wearer's progress."""
