"""First breaks picked on shot records."""
