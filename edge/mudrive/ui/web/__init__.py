"""The pages in the browser: their server, what feeds each one, and its static files."""
