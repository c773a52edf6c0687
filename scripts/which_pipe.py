"""Where does 50,000 m³/h more capacity earn the most, now and once demand has grown?"""

from pathlib import Path

import flowauction as fa

scenario = fa.load_scenario(Path(__file__).parents[1] / "scenarios/winter-peak.toml")
study = fa.Study(scenario, samples=1000, seed=1, demand_scale=[1, 1.3], expansion_step=50)
bottlenecks = fa.run_study(study).bottlenecks()

for scale, rows in bottlenecks.groupby("demand_scale"):
    print(f"\nAt {scale:.0%} of today's demand")
    print(rows.set_index("edges")[["revenue_diff", "revenue_diff_se"]].head(3).round())
