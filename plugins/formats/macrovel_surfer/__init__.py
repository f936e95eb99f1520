"""Models as grids of Golden Software's Surfer."""
