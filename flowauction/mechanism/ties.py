"""Which of several optimal allocations is taken. Either rule sees only the budgets."""

from enum import Enum


class Ties(Enum):
    """A tie rule."""

    ORDER = "order"
    """The most for the first request, then for the second, and so on."""
    PRO_RATA = "pro_rata"
    """The largest least share, then the largest next least, and so on."""
