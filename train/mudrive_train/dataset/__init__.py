"""From recordings to a session, and from a session to labelled windows and their folds."""
