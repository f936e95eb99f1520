"""Acoustic simulation and full-waveform inversion on Devito."""
