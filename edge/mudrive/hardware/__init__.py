"""What sources, outputs and switches share: the boards' facts, serial ports and pins."""
