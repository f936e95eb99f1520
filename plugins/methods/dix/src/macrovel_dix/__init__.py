"""Smoothed Dix conversion to depth."""
