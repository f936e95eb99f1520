"""Models in NetCDF, through xarray."""
