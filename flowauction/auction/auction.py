"""The auction of a scenario under its rule, or the optimal one of a setting."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from flowauction.auction.audit import Audit, OwnRule, audit
from flowauction.auction.expectation import Expectation, exact_expectation
from flowauction.auction.given_bids import GivenBids, read_bids
from flowauction.auction.ironing import ironing_table
from flowauction.auction.market import open_market
from flowauction.auction.outcome import Outcome
from flowauction.auction.sampling import (
    Plan,
    check_bidding,
    check_value_scale,
    equilibria_of,
    for_the_mean,
    sample,
    with_payments,
)
from flowauction.auction.statement import Statement, make_statement
from flowauction.auction.tables import Tables
from flowauction.auction.traces import buy_in_table, clock_table
from flowauction.auction.workings import Workings
from flowauction.base.arguments import as_list
from flowauction.base.errors import InputError
from flowauction.engines.choice import solver_name
from flowauction.mechanism.bids import Bids
from flowauction.mechanism.setting import Setting
from flowauction.rules import EQUILIBRIUM
from flowauction.rules.eu_clock import EuClock
from flowauction.scenario.scenario import Scenario


class Auction:
    """The auction of a `Scenario` under its rule, or the optimal auction of a `Setting`.

    Routes and budgets are worked out once, and each call then clears other bids. `engine` is
    "buyin", "highs" or "paper". By default it is "buyin" wherever that can be used.
    """

    engine: str
    """The engine that really solves it. That is "highs" with free routes or enforced pressure."""

    def __init__(self, scenario: Scenario | Setting, engine: str | None = None) -> None:
        if not isinstance(scenario, Scenario | Setting):
            raise InputError(
                f"{scenario!r:.60} is no Scenario or Setting. Call load_scenario first."
            )
        if isinstance(scenario, Scenario) and scenario.is_only_a_forecast:
            raise InputError("there is a forecast, but no request. Add requests, or use `offer`.")
        asked_for = None if isinstance(engine, str) and not engine else engine
        self._market = open_market(scenario)
        self._setting = self._market.setting
        self._scenario_bids = scenario.requests.bids if isinstance(scenario, Scenario) else None
        self.engine = solver_name(self._setting.feasible, asked_for)
        self._tables = Tables(self._market)
        self._rule = self._market.rule(asked_for)

    def __repr__(self) -> str:
        requests = f"{len(self._setting.names):,} requests"
        return f'<Auction: {requests}, rule "{self._rule.traits.name}", engine "{self.engine}">'

    @property
    def notices(self) -> tuple[str, ...]:
        """What is allowed in the scenario and its bids, but may not be what was meant."""
        of_scenario = self._market.scenario.notices if self._market.scenario else ()
        return (*of_scenario, *self._rule.notices(self._scenario_bids))

    def clear(self, bids: GivenBids | None = None) -> Outcome:
        """Clear the scenario's bids, or others: a list in request order, or a mapping by name.

        None and NaN abstain. Requests that a mapping leaves out keep the scenario's bid.
        """
        profile = self._profile(bids)
        clearing = self._rule.clear(profile)
        workings = Workings(
            tables=self._tables,
            rule=self._rule,
            solution=clearing.solution,
            certificate=clearing.certificate,
        )
        return Outcome(workings, self.engine, self._tables.bidders(self._rule, profile, clearing))

    def expect(
        self,
        samples: int | None = None,
        seed: int = 0,
        *,
        quantiles: Sequence[float] = (),
        threads: int | None = None,
        value_scale: float = 1.0,
        bidding: str = "honest",
    ) -> Expectation:
        """The mean results if values follow the priors.

        Args:
            samples: How many profiles of values to draw. Without it the figures are exact, which
                is possible only for a small auction.
            seed: The same seed gives the same draws, on any number of threads.
            quantiles: The quantiles of revenue to give, each from 0 to 1. They need `samples`.
            threads: How many threads to use. By default, one for each core.
            value_scale: A factor on the values, as if the priors were off: with 0.9, true values
                are 10% lower.
            bidding: With "equilibrium", requests shade their bids under a rule that is not
                truthful. That needs `samples`, and the result then has a `regret`.
        """
        check_value_scale(value_scale)
        check_bidding(bidding)
        levels = tuple(as_list(quantiles, "quantiles"))
        self._market.check_drawable()
        if samples is None:
            if levels:
                raise InputError("quantiles come from sampling. Give samples as well.")
            if bidding == EQUILIBRIUM and not self._rule.traits.truthful:
                raise InputError("an equilibrium is found by sampling. Give samples as well.")
            return exact_expectation(self._market, self._rule, value_scale)
        plan = Plan(
            samples=samples,
            seed=seed,
            quantiles=levels,
            threads=threads,
            value_scale=value_scale,
            bidding=bidding,
        )
        if levels or not self._market.as_designed(value_scale):
            clearer = with_payments(self._rule)
        else:
            clearer = for_the_mean(self._rule, samples)
        equilibria = equilibria_of(self._market, [self._rule], plan)
        (estimate,) = sample(self._market, [clearer], plan, equilibria=equilibria)
        return estimate.expectation

    def audit(
        self,
        samples: int = 10,
        seed: int = 0,
        *,
        requests: int | None = None,
        rule: OwnRule | None = None,
    ) -> Audit:
        """Test whether the rule is truthful, by trying false bids.

        Under "optimal", a small auction is also compared with the best of all truthful auctions.

        Args:
            samples: How many profiles of bids to draw, and try besides the scenario's own.
            seed: The same seed gives the same draws.
            requests: How many requests try false bids at each profile. By default, as many as
                can be tried quickly.
            rule: A function of your own, from bids to shares and payments, to test instead.
        """
        if not (rule is None or callable(rule)):
            raise InputError(f"rule is {rule!r}. Give a function, or set the scenario's rule.")
        return audit(
            self._rule,
            None if self._scenario_bids is None else self._profile(None).amounts[0],
            samples=samples,
            seed=seed,
            requests=requests,
            own_rule=rule,
        )

    def explain(self, bidder: str, bids: GivenBids | None = None) -> Statement:
        """One request's statement: its route, its share at each bid, and its payment's parts."""
        place = self._setting.place(bidder)
        return make_statement(self.clear(bids), place)

    def ironing(self, bidder: str) -> pd.DataFrame:
        """A bidder's prior with its virtual values, ironed values and τ, in the terms of its bid.

        Ironed values are NaN below the reserve price.
        """
        traits = self._rule.traits
        if not traits.needs_priors:
            raise InputError(f'the rule "{traits.name}" irons nothing. Set rule = "optimal".')
        return ironing_table(self._setting, bidder)

    def trace(self, bids: GivenBids | None = None) -> pd.DataFrame:
        """A table of buy-in's rounds. Each mends an overbooked `edge` or a partly served request.

        Under "eu_clock", they are the rounds of each point's clock.
        """
        rounds = self._rule.trace(self._profile(bids))
        if isinstance(self._rule, EuClock):
            return clock_table(self._market, rounds)
        return buy_in_table(self._market, rounds)

    def _profile(self, bids: GivenBids | None) -> Bids:
        return Bids.stated(self._setting, read_bids(self._setting, bids, self._scenario_bids))
