"""Processors for marine lines: the sea floor, swell, ghosts, the bubble and multiples."""
