"""Files of named arrays: netCDF and MATLAB."""
