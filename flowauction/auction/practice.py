"""Today's practice beside one joint auction: what changes, for whom, and why."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flowauction.auction.auction import Auction
from flowauction.auction.outcome import Outcome
from flowauction.auction.sales import sells_offers
from flowauction.auction.tables import column
from flowauction.rules.optimising import Optimising
from flowauction.scenario.products import Offer, kind_of, products_of, term_class
from flowauction.scenario.scenario import Scenario
from flowauction.scenario.timeline import as_dates

TODAY = "today"
AT_ONCE = "all terms at once"
NOTHING_SET_ASIDE = "nothing set aside"
NO_OFFERS = "no offers"
"""The steps from today's practice to a joint auction of the whole network, in their order."""
DEFAULT_JOINT_RULE = "vcg"
GAIN_DECIMALS = 9
"""A gain is rounded to so many decimals, so that rounding makes no shipper gain or lose."""


@dataclass(frozen=True, eq=False, repr=False)
class Practice:
    """What a joint auction would change against selling fixed offers term by term.

    It takes the same bids for both. Welfare and surplus go by the bids as they stand.
    """

    rule: str
    """The EU's rule that stands for today's practice."""
    joint_rule: str
    """The rule of the joint auction: the scenario's if that is truthful, and else "vcg"."""
    steps: pd.DataFrame
    """The `revenue` and `welfare` after each step: "today"; "all terms at once", within the same
    offers; "nothing set aside", if anything was; and "no offers", the joint auction itself."""
    products: pd.DataFrame
    """A row for each product and term: its `kind` and `length`, its `demand`, what is sold `today`
    and in the `joint` auction, and the change in `welfare`."""
    shippers: pd.DataFrame
    """A row for each shipper: its surplus `today` and in the `joint` auction, and its `gain`."""
    failures: tuple[str, ...]
    """What the cross-checks of the auctions that were cleared only for this found wrong."""

    def __repr__(self) -> str:
        return f"<Practice: {self.rule} against {self.joint_rule}>"


def compare_with_practice(scenario: Scenario, outcomes: Mapping[str, Outcome]) -> Practice | None:
    """The comparison, if some `outcomes` by rule include a sale of offers and a joint auction."""
    today = next((each for each in outcomes.values() if sells_offers(each.workings)), None)
    joint_rule = scenario.rule if _is_joint(outcomes.get(scenario.rule)) else DEFAULT_JOINT_RULE
    if today is None or joint_rule not in outcomes:
        return None
    changes: dict[str, dict[str, Any]] = {AT_ONCE: {"offers": _offers_of(today)}}
    if scenario.set_aside:
        changes[NOTHING_SET_ASIDE] = {"offers": _offers_of(today), "set_aside": 0.0}
    changes[NO_OFFERS] = {"offers": None, "set_aside": 0.0}

    steps = {TODAY: today}
    failures = []
    for step, change in changes.items():
        if all(getattr(scenario, key) == value for key, value in change.items()):
            steps[step] = outcomes[joint_rule]
            continue
        steps[step] = Auction(replace(scenario, rule=joint_rule, **change)).clear()
        failures += [f"{joint_rule} with {step}, {why}" for why in steps[step].verify().failures]

    joint = steps[NO_OFFERS]
    totals = [(outcome.revenue, _worth(outcome).sum()) for outcome in steps.values()]
    shippers = pd.DataFrame(
        {"today": surplus_by_shipper(today), "joint": surplus_by_shipper(joint)}
    )
    shippers["gain"] = (shippers["joint"] - shippers["today"]).round(GAIN_DECIMALS) + 0.0
    return Practice(
        rule=today.rule,
        joint_rule=joint_rule,
        steps=pd.DataFrame(totals, pd.Index(list(steps), name="step"), ["revenue", "welfare"]),
        products=_by_product_and_term(today, joint),
        shippers=shippers,
        failures=tuple(failures),
    )


def surplus_by_shipper(outcome: Outcome) -> pd.Series:
    """Each shipper's bids for what it gets, less what it pays."""
    payment = outcome.shippers["payment"]
    worth = np.bincount(outcome.workings.setting.shipper, _worth(outcome), len(payment))
    return pd.Series(worth, payment.index) - payment


def _is_joint(outcome: Outcome | None) -> bool:
    if outcome is None:
        return False
    rule = outcome.workings.rule
    return isinstance(rule, Optimising) and rule.traits.truthful


def _offers_of(outcome: Outcome) -> tuple[Offer, ...]:
    operator = outcome.workings.market.limits.seller
    assert operator
    return operator.offers


def _worth(outcome: Outcome) -> np.ndarray:
    """What each request bid for the part that it got."""
    return outcome.workings.offered(outcome.bidders).to_numpy()


def _by_product_and_term(today: Outcome, joint: Outcome) -> pd.DataFrame:
    requests = today.scenario.requests
    starts, ends = requests.terms
    by_request = pd.DataFrame(
        {
            "source": requests.sources,
            "sink": requests.sinks,
            "start": as_dates(starts),
            "end": as_dates(ends),
            "kind": [kind_of(product) for product in products_of(requests)],
            "length": list(map(term_class, starts, ends)),
            "demand": requests.demands,
            "today": column(today.bidders, "allocated"),
            "joint": column(joint.bidders, "allocated"),
            "welfare": _worth(joint) - _worth(today),
        }
    )
    keys = ["source", "sink", "start", "end", "kind", "length"]
    return by_request.groupby(keys, dropna=False, as_index=False).sum()
