"""First arrivals in the unified data format of pyGIMLi."""
