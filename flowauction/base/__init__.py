"""Errors, numbers, limits and the version: what every other folder needs."""
