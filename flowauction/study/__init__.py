"""Batch studies: rules side by side, sweeps, and running them here or on Dask."""
