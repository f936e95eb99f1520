"""First arrivals with stations in boreholes."""
