"""Plots and pandas tables of lines, picks, models and results."""
