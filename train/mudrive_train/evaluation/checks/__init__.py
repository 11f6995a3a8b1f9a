"""Ways in which a good score can mislead, in any mode. One file a check."""
