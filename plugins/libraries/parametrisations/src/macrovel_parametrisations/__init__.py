"""Other parameters for a velocity on splines, such as its logarithm."""
