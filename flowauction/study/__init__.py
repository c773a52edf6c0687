"""Batch studies: rival rules, sweeps, and running them here or on Dask."""
