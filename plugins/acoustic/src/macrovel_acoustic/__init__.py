"""Acoustic finite-difference simulation on Devito."""
