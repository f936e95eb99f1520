"""What the kinds of reflection picks share."""
