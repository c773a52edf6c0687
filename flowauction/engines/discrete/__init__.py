"""Minimums, and loads that are the lesser of two sums: a search over the discrete choices."""
