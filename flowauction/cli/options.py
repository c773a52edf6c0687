"""The arguments and options that several commands share, with their help texts."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario's TOML file.")]
NetworkFile = Annotated[
    Path, Argument(metavar="NETWORK", help="A GasLib .net or .zip, or a table of edges.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
EngineName = Annotated[str, Option(metavar="NAME", help="buyin, paper or highs.")]
RULE_NAMES = "optimal, vcg, vcg_by_shipper, pay_as_bid, uniform, posted, eu_uniform or eu_clock"
RuleName = Annotated[
    str | None, Option(metavar="NAME", help=f"In the place of the scenario's: {RULE_NAMES}.")
]
Seed = Annotated[int, Option(help="The same seed gives the same draws.")]
Threads = Annotated[int | None, Option(help="By default, one for each core.")]
Everything = Annotated[bool, Option("--all", help="List every row, not only the first.")]
BIDDING_HELP = "honest, or equilibrium: bids are shaded under a rule that is not truthful."
