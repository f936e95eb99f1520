"""Tomography for eta and delta, and the test of whether picks need them."""
