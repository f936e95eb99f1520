"""Velocities that are known beforehand, in wells and in the water."""
