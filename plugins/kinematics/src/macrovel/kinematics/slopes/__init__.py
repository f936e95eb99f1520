"""Slope picks and their pairs of rays."""
