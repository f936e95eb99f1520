"""Wavefront picks and their normal rays."""
