"""A model as a drawing for CAD."""
