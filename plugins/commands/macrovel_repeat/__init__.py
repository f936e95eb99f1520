"""A run again, from its record."""
