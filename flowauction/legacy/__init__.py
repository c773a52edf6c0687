"""What only results of release 0.1 need: its pressure model, its routes and its format.

`formats/stored_scenario.py` is the one door to it. No other file imports from here.
"""
