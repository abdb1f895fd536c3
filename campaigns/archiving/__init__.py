"""`archive`: a flat netCDF file for each instrument, as a data centre wants it."""
