"""A line's geometry in SPS files."""
