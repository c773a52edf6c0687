"""Write the sample report and the README's figure, from the made-up winter peak."""

from dataclasses import replace
from pathlib import Path

import flowauction as fa

ROOT = Path(__file__).parents[1]

scenario = fa.load_scenario(ROOT / "scenarios/winter-peak.toml")
outcome = fa.Auction(replace(scenario, name="winter-peak (made up)")).clear()
fa.report.write_report(outcome, ROOT / "reports/sample/winter-peak.pdf")
fa.report.network_map(outcome).figure.savefig(ROOT / "reports/sample/network.png", dpi=110)
