"""Velocity models in npz, npy, RSF and raw floats."""
