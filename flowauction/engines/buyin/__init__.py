"""The buy-in engine. `rounds.py` has the algorithm, and docs/kernel.md its words.

Where a loop adds or multiplies by a comparison, that is in the place of an `if` that the processor
would mispredict half the time.
"""
