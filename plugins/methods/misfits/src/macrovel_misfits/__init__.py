"""Misfits between simulated and recorded traces."""
