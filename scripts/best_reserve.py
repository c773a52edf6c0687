"""What does a regulated tariff do to the made-up winter peak?"""

from pathlib import Path

import flowauction as fa

scenario = fa.load_scenario(Path(__file__).parents[1] / "scenarios/winter-peak.toml")
study = fa.Study(scenario, samples=2000, seed=1, reserve_price=range(16, 34, 2))
summary = fa.run_study(study).summary.set_index("reserve_price")

print(summary[["revenue", "revenue_se", "welfare", "allocated"]].round())
print("Most revenue at a reserve of", summary["revenue"].idxmax())
