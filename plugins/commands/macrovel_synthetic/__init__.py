"""Synthetic lines, and the demonstration."""
