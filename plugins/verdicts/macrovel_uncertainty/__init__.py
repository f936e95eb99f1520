"""The coverage and the standard error of any method's model."""
