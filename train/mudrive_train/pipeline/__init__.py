"""The skeleton that all methods share: the base estimator, views, features and classifiers."""
