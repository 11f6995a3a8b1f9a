"""From evidence to intent: one policy for each way of using a model."""
