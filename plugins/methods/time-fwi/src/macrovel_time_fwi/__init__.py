"""Waveform inversion on Kirchhoff time migration."""
