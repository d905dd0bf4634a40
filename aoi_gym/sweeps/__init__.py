"""Many training runs, here or on Dask, and the criteria they must meet."""
