"""Lines, models and sections in SEG-Y and SU."""
