"""A page on a line alone: its survey, shots, spectra, semblance and brute stack."""
