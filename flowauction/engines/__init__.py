"""Engines find the allocation: arrays in, arrays out. `choice.py` says which solves what."""
