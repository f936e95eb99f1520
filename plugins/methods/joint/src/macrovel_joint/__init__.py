"""Joint inversion of wavefront and slope picks."""
