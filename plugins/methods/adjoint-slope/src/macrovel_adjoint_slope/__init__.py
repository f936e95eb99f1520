"""Matrix-free slope tomography on eikonal traveltime maps."""
