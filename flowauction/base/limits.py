"""Sizes past which input is refused; all are far above real use."""

from flowauction.base.errors import InputError

FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 500 * 2**20
ROWS = 2_000_000
XML_ELEMENTS = 3_000_000
RESULT_BYTES = 2**30
CELLS = 5_000_000
NODES = 100_000
REQUESTS = 1_000_000
SUPPORT = 100_000
CONTESTED_EDGES = 30_000
SPANS = 5_000
EDGE_SPANS = 20_000_000
USES = 300_000_000
ROUNDS = 100_000
LARGEST_NUMBER = 1e30
SMALLEST_NUMBER = 1e-30
"""Products and quotients of a few numbers between these two stay far from overflow."""


def check_size(count: int, limit: int, what: str) -> None:
    """Refuse a count that is over its limit. `what` says what is counted."""
    if count > limit:
        raise InputError(
            f"{count:,} {what} is over the limit of {limit:,}. "
            "Check that this is the right input, or split it."
        )
