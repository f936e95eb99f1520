"""Methods side by side on the same picks and start model."""
