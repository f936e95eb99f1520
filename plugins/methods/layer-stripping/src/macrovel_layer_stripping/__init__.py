"""Layered velocity models by the revised Hubral-Krey algorithm."""
