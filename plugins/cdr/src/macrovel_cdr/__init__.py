"""Controlled directional reception tomography."""
