"""Refraction statics to a floating datum, and the weathering in the model."""
