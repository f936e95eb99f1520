"""Acoustic simulation, full-waveform inversion and reverse-time migration on Devito."""
