"""The public array functions. Each is a kernel of plain arrays, with labels, units and dask."""
