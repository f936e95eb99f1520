"""Viscoelastic P-SV finite differences, with a free surface, relief and water."""
