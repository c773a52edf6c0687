"""Does the choice of rule matter more when the compressor is out?

The uniform price is not truthful: its figures assume honest bids.
"""

from dataclasses import replace
from pathlib import Path

import flowauction as fa

for name in ("winter-peak", "compressor-outage"):
    scenario = fa.load_scenario(Path(__file__).parents[1] / f"scenarios/{name}.toml")
    rules = fa.compare_rules(replace(scenario, reserve_price=18), samples=2000, seed=1)
    print(f"\n{name}")
    print(rules[["truthful", "revenue", "revenue_diff", "revenue_diff_se", "welfare_diff"]].round())
