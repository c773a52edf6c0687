"""Any list of constraints, solved in one HiGHS model, with buy-in's rules for ties and prices.

A `Model` is the linear program. `Optima` narrows it to the optimal points, and `ties.py` picks one
of those. `HighsRelaxation` puts these together, and the engines add prices and payments.
"""
