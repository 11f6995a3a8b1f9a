"""Methods side by side, on a user's files or on a task list."""
