"""Checks the geometry and the clock of a line against its traces, and mends them."""
