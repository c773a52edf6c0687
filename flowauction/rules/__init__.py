"""The rules of an auction, a file for each: whose budget is what, and who pays what."""

from collections.abc import Iterable, Sequence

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

_ALL = Optimal, Vcg, VcgByShipper, PayAsBid, Uniform, Posted, EuUniform, EuClock
RULES: dict[str, type[Rule]] = {rule.name: rule for rule in _ALL}


def rule_names(first: str, rules: Sequence[str]) -> tuple[str, ...]:
    """The others are measured against the `first`."""
    if isinstance(rules, str):
        raise InputError(f'rules is the text "{rules}". Give a list, as in ["{rules}"].')
    for name in rules:
        check_choice("rule", name, RULES)
    return tuple(dict.fromkeys([first, *rules]))


def caveats(rules: Iterable[str], assumed: str = "honest bids") -> list[str]:
    names = [name for name in dict.fromkeys(rules) if not RULES[name].truthful]
    note = (
        f"Not truthful: {', '.join(names)}. A bidder can gain by shading its bid, but the figures"
    )
    return [f"{note} assume {assumed}."] * bool(names)
