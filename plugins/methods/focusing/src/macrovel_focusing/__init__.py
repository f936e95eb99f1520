"""Velocity tomography by geometrical-spreading focusing."""
