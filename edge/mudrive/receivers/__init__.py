"""The device's end of a link, for devices that run Python."""
