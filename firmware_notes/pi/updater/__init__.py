"""What update.sh runs. It runs from a clone, on the system's Python, so it needs no library."""
