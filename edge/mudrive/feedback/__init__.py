"""What tells people how the loop is doing. Nothing here can move the device."""
