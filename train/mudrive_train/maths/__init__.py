"""Plain functions on arrays, shared by the methods."""
