"""Slope picks from local slant stacks."""
