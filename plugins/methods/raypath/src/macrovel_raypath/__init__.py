"""Raypath tomography after Harlan and Burridge."""
