"""How a wearer answers prompts: telling each task from rest, and the dialogue built on that."""
