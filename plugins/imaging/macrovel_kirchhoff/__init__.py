"""Prestack Kirchhoff depth migration, and the flatness of its gathers."""
