"""Named earths with surveys, built by code from a seed."""
