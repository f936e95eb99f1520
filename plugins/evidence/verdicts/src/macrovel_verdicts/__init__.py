"""Findings on how well the picks are fitted, and fix the model."""
