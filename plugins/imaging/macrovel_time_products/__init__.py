"""Products in two-way time: the stretched image, velocities, and synthetic seismograms."""
