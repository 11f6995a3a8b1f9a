"""Self-paced mode: a command whenever the wearer likes."""
