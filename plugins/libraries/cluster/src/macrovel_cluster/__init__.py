"""Spreads a run's work over the workers of a Dask scheduler."""
