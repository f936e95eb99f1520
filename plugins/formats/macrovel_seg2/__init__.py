"""Lines in SEG-2, one file a shot."""
