"""The tolerances that several folders share. Each is a part of the size of what is compared.

A tolerance that belongs to one method stands beside that method, with its reason.
"""

LAST_DIGIT = 1e-15
"""What reading a decimal number, or one multiplication, can change."""
ROUNDING = 1e-12
"""What a long sum in floating point can be off by. Numbers this close are equal."""
SOLVER_NOISE = 1e-9
"""What a solver's answer can be off by. A smaller difference is not reported or acted on."""
