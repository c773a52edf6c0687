"""The table of one bidder's prior and budgets."""

import numpy as np
import pandas as pd

from flowauction.mechanism.setting import Setting


def ironing_table(setting: Setting, bidder: str) -> pd.DataFrame:
    """A row for each value of a bidder's prior, with its virtual value, ironed value and τ."""
    table = setting.budgets
    levels = table.levels_of(setting.place(bidder))
    alpha, beta = map(float, setting.weights)
    budget = table.budget[levels]
    columns = {
        "value": table.value[levels],
        "probability": table.probability[levels],
        "virtual": alpha * table.virtual[levels] + beta * table.value[levels],
        "ironed": np.where(np.isfinite(budget), budget, np.nan),
        "tau": table.tau[levels],
    }
    return pd.DataFrame(columns)
