"""What permits a move, and what takes the permission away. Nothing here knows any EEG."""
