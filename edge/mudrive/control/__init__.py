"""From signal to command: health, intent, the guard and the loop that joins them."""
