"""A model as a PNG or PDF figure."""
