"""Horizons and bodies: the user's, and those that the top-down workflow finds."""
