"""The rules of an auction, a file for each: whose budget is what, and who pays what."""

from collections.abc import Iterable, Sequence

from flowauction.base.arguments import as_list
from flowauction.base.errors import InputError, check_choice
from flowauction.rules.eu_clock import EuClock
from flowauction.rules.eu_uniform import EuUniform
from flowauction.rules.optimal import Optimal
from flowauction.rules.pay_as_bid import PayAsBid
from flowauction.rules.posted import Posted
from flowauction.rules.rule import Rule
from flowauction.rules.uniform import Uniform
from flowauction.rules.vcg import Vcg
from flowauction.rules.vcg_by_shipper import VcgByShipper

RULES: dict[str, type[Rule]] = {
    rule.traits.name: rule
    for rule in (
        Optimal,
        Vcg,
        VcgByShipper,
        PayAsBid,
        Uniform,
        Posted,
        EuUniform,
        EuClock,
    )
}  # fmt: skip
HONEST = "honest"
EQUILIBRIUM = "equilibrium"
"""The two ways in which a simulation's requests can bid under a rule that is not truthful."""
MOST_REGRET = 0.05
"""With more regret than this, bids do not count as an equilibrium."""


def rule_names(baseline: str, rules: Sequence[str]) -> tuple[str, ...]:
    """The rules of a comparison, checked and each once, with the `baseline` first."""
    if isinstance(rules, str):
        raise InputError(f'rules is the text "{rules}". Give a list, as in ["{rules}"].')
    names = as_list(rules, "rules")
    for name in names:
        check_choice("rule", name, RULES)
    return tuple(dict.fromkeys([baseline, *names]))


def caveats(rules: Iterable[str], assumed: str = "honest bids") -> list[str]:
    """The notice for a comparison in which some rules are not truthful, if any is not."""
    untruthful = [name for name in dict.fromkeys(rules) if not RULES[name].traits.truthful]
    if not untruthful:
        return []
    return [
        f"Not truthful: {', '.join(untruthful)}. A bidder can gain by shading its bid, but the "
        f"figures assume {assumed}."
    ]


def regret_in_words(regret: float) -> str:
    """What goes beside every figure that comes from shaded bids."""
    verdict = "no equilibrium found: " if regret > MOST_REGRET else ""
    return f"{verdict}regret {regret:.1%}"
