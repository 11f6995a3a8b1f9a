"""What people see, hear and press: the terminal, sound, lights and the pages."""
