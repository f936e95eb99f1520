"""Processors for land lines: editing, amplitudes, ground roll, the wavelet and residual statics."""
