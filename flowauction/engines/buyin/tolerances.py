"""The tolerances that the kernel's files share.

They are compiled in, and the cached kernel is renewed only when a file in this folder changes. So
none of them comes from elsewhere.
"""

FLOW_TOLERANCE = 1e-13
"""Flows are equal within this fraction of the bookings that went into them."""
PRICE_TOLERANCE = 1e-12
"""Budgets and prices are equal within this fraction of the budgets that went into them."""
ZERO_TOLERANCE = 1e-9
"""Entries of the tableau are small fractions, mostly ±1, so one below this is rounding."""
KEEP_NONZERO = 1e-300
"""Added with each term of a sparse sum, so that terms which cancel do not leave exactly 0.

An entry is listed when a term finds it at 0, and would otherwise be listed twice.
"""
