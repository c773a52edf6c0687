"""The buy-in engine. `rounds.py` has the algorithm; `state.py` has its words."""
