"""First-arrival picks and their reciprocity."""
