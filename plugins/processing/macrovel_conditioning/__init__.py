"""The standard processors: statics, mute, band-pass and gain."""
