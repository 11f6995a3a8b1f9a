"""Plain CSV, the text tables under it, and writing files so that nothing is lost."""
