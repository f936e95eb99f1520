"""Picks, wells and the sea floor as text tables."""
