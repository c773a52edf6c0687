"""What each request would get and pay by each bid that it could make, on average."""

from typing import NamedTuple

import numpy as np

from flowauction.base.arrays import Floats


class Replies(NamedTuple):
    """Means over some profiles of the others' bids, with a row for each request.

    There is a column for each bid of the request's *menu*, which lists rising bids from its
    reserve up.
    """

    flow: Floats
    payment: Floats


def with_each_bid(profiles: Floats, column: int, menu: Floats) -> Floats:
    """Each profile as many times as a menu has bids, with each of those in turn in one column."""
    tried = np.repeat(profiles.T, len(menu), axis=1).T  # by columns, as rules add them up
    tried[:, column] = np.tile(menu, len(profiles))
    return tried


def sum_by_bid(results: Floats, menu: Floats) -> Floats:
    """For each bid of a menu, the sum of the results of the profiles from `with_each_bid`."""
    return np.asarray(results.reshape(-1, len(menu)).sum(axis=0))
