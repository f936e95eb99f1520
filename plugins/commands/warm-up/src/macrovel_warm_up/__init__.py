"""Compiles the kernels ahead of a run, on all cores."""
