"""What the commands about one auction print: `run`, `compare`, `explain` and `audit`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from flowauction.base.numbers import show
from flowauction.cli.terminal import facts, say, sentences, table
from flowauction.report import words
from flowauction.report.words import offers, practice
from flowauction.rules.optimising import Optimising

if TYPE_CHECKING:
    import pandas as pd

    from flowauction import Outcome, Scenario
    from flowauction.auction.audit import Audit
    from flowauction.auction.comparison import Comparison
    from flowauction.auction.statement import Statement
    from flowauction.scenario.labels import Labels
    from flowauction.verify.cross_check import Verification

_AUDIT_DIGITS = 9
"""The audit's figures are shown to this many digits. Further ones are the solvers' noise."""


def print_outcome(outcome: Outcome, verification: Verification | None, everything: bool) -> None:
    """Print an auction's headline figures and tables. `everything` lists every row."""
    scenario = outcome.scenario
    labels = scenario.labels
    say(f"{_title(outcome)}\n", "bold")
    facts(words.headline(outcome, verification))
    if scenario.requests.shippers:
        shippers = words.shippers_table(outcome.shippers, labels, words.adds_up(outcome.bidders))
        table("Shippers, by payment", *shippers, everything)
    _print_winners(outcome, everything)
    _print_not_fully_served(outcome, everything)
    _print_reserves_and_offers(outcome, everything)
    if scenario.routes.side.any():
        table("Entry and exit capacity", *words.points_table(outcome.points, labels), everything)
    bottlenecks = words.edges_table(words.bottlenecks(outcome.edges), labels)
    table(f"Bottlenecks. {words.price_meaning(outcome)}", *bottlenecks, everything)
    if scenario.by_span and scenario.usage.timeline.dated:
        _print_priced_days(outcome, everything)
    if verification:
        table("Verification", *words.checks_table(verification.checks, verification.unchecked))


def _title(outcome: Outcome) -> str:
    """The scenario's name and its rule, with α and the engine where the rule uses them."""
    scenario = outcome.scenario
    rule = outcome.workings.rule.traits
    parts = [words.rule_name({"rule": rule.name, "truthful": rule.truthful})]
    if rule.needs_priors:
        parts.append(f"α = {show(scenario.alpha or 0)}")
    if isinstance(outcome.workings.rule, Optimising):
        parts.append(f"engine {outcome.engine}")
    return f"{scenario.name}: {', '.join(parts)}"


def _print_winners(outcome: Outcome, everything: bool) -> None:
    winners = outcome.bidders.query("allocated > 0")
    winners = winners.sort_values("payment", ascending=False, kind="stable")
    header, rows = words.requests_table(winners, outcome.scenario.labels)
    table("Winners, by payment", _without_reason(header), [*map(_without_reason, rows)], everything)


def _without_reason(row: list[str]) -> list[str]:
    """A row of `words.requests_table` without its last column, the reason."""
    return row[:-1]


def _print_not_fully_served(outcome: Outcome, everything: bool) -> None:
    requests = outcome.bidders.query("reason != ''")
    header, rows = words.requests_table(requests, outcome.scenario.labels)
    table("Not fully served", _shortfall(header), [*map(_shortfall, rows)], everything)


def _shortfall(row: list[str]) -> list[str]:
    """The columns of a row of `words.requests_table` that say what a request lacks, and why."""
    request, *_, demand, _bid, allocated, _payment, reason = row
    return [request, demand, allocated, reason]


def _print_reserves_and_offers(outcome: Outcome, everything: bool) -> None:
    labels = outcome.scenario.labels
    if "reserve_part" in outcome.bidders:
        winners = outcome.bidders.query("allocated > 0")
        winners = winners.sort_values("payment", ascending=False, kind="stable")
        table("Reserves and premiums", *words.reserves_table(winners, labels), everything)
    sales = outcome.sales
    if not everything:
        sales = sales.query("demand > offered")
    title = "Sales" if everything else "Sales in which more was asked for than was on offer"
    table(title, *offers.sales_table(sales, labels), everything)
    priced = offers.other_limits_table(outcome.other_limits, labels)
    table("Offers and other limits that have a price", *priced, everything)


def _print_priced_days(outcome: Outcome, everything: bool) -> None:
    priced = outcome.spans.query("price > 0 or pressure_price > 0")
    total_price = priced["price"] + priced["pressure_price"]
    dearest_first = priced.iloc[(-total_price).argsort(kind="stable")]
    header, rows = words.spans_table(dearest_first, outcome.scenario.labels)
    table("The days that have a price, dearest first", header, rows, everything)


def print_files_written(paths: list[Path], folder: Path) -> None:
    """Name the files that a run wrote in its folder, and count the statements below it."""
    names = [path.name for path in paths if path.parent == folder]
    statements = [path for path in paths if path.parent != folder]
    say(f"\nWrote {', '.join(names)} in {folder}")
    if statements:
        say(f"Wrote {len(statements):,} statements in {statements[0].parent}")


def print_rounds(trace: pd.DataFrame, labels: Labels) -> None:
    """Print the rounds of `Auction.trace`, which are those of buy-in or of the clock."""
    if len(trace) == 0:
        say("No edge is overbooked: no round is needed.", "bold")
    elif "offer" in trace:
        _print_clock_rounds(trace, labels)
    else:
        say("Rounds of buy-in", "bold")
        for number, step in enumerate(trace.to_dict("records"), 1):
            _print_buy_in_round(number, step, labels)
    say()


def _print_clock_rounds(trace: pd.DataFrame, labels: Labels) -> None:
    header = [
        "point",
        ">round",
        "step",
        f">price\n{labels.reserve_unit}",
        f">asked for\n{labels.quantity}",
        f">offered\n{labels.quantity}",
    ]
    rows = [
        [
            row["edge"],
            str(row["round"]),
            row["step"],
            show(row["price"]),
            show(row["demand"]),
            show(row["offer"]),
        ]
        for row in trace.reset_index().to_dict("records")
    ]
    table("Rounds of the clock", header, rows, everything=True)


def _print_buy_in_round(number: int, step: words.Record, labels: Labels) -> None:
    if step["edge"]:
        cause = f"edge {step['edge']} is overbooked"
    else:
        cause = f"{step['request']} leaves the margin, being out of bounds"
    say(f"{number}. {cause} by {labels.flow(step['excess'])}")
    changes = {
        f"prices {labels.price}": [f"{edge} = {show(price)}" for edge, price in step["prices"]],
        "dropped out": step["dropped"],
        "came back": step["returned"],
        "now at the margin": [step["marginal"]] if step["marginal"] else [],
    }
    for change, items in changes.items():
        if items:
            say(f"     {change}: {', '.join(items)}")


def print_comparison(comparison: Comparison, everything: bool) -> None:
    """Print each rule's result on the same bids, and what each shipper gains by it."""
    _print_practice(comparison, everything)
    say(f"{comparison.scenario.name}: the same bids under each rule\n", "bold")
    facts(words.comparison_headline(comparison))
    rules_title = "Rules. Welfare is the worth of what is sold, by the bids as they stand."
    table(rules_title, *words.comparison_table(comparison), everything=True)
    table(words.SOLD_TITLE, *words.sold_table(comparison), everything=True)
    gains_title = (
        f"What each shipper gains against {comparison.baseline}: its bids for what it gets, less "
        "what it pays"
    )
    table(gains_title, *words.gains_table(comparison), everything)
    reasons = comparison.rules.query("not applies")["reason"]
    rows = [[str(rule), reason] for rule, reason in reasons.items()]
    table("Rules that do not apply", ["rule", "why"], rows)


def _print_practice(comparison: Comparison, everything: bool) -> None:
    found, scenario = comparison.practice, comparison.scenario
    if not found:
        return
    say(f"{scenario.name}: today's practice against one joint auction", "bold")
    sentences(practice.TITLE, practice.findings(found, scenario.labels))
    sentences("What is compared", practice.method(comparison))
    for title, grid in practice.sections(found, scenario.labels):
        table(title, *grid, everything)
    say()


def print_statement(statement: Statement) -> None:
    """Print a request's statement, its route, and what other bids would have won."""
    scenario = statement.outcome.scenario
    say(str(statement))
    route_title = "Its main route" if scenario.routes.free else "Its route"
    table(route_title, *words.edges_table(statement.route, scenario.labels), everything=True)
    curve = words.curve_table(statement.curve, scenario.labels)
    table("What each bid would have won", *curve, everything=True)


def print_audit(audit: Audit, scenario: Scenario) -> None:
    """Print an audit's verdict, what it tried, and its checks."""
    money = scenario.labels.money
    verdict = "passed" if audit.ok else "FAILED"
    tried = (
        f"{audit.reports:,} reports, by {audit.requests:,} of {len(scenario.requests):,} requests "
        f"at each of {audit.profiles:,} profiles"
    )
    rows = [
        ("Audit", f"{verdict}, for {scenario.rule}"),
        ("Tried", tried),
        ("Largest gain", money(round(audit.largest_gain, _AUDIT_DIGITS))),
    ]
    if audit.shipper_gain is not None:
        gain = money(audit.shipper_gain)
        if audit.shipper_move:
            gain += f": {audit.shipper_move}"
        rows.append(("Of a whole shipper", gain))
    facts([*rows, *_design_facts(audit)])
    table("Checks", *words.checks_table(audit.checks))


def _design_facts(audit: Audit) -> list[tuple[str, str]]:
    """The auction's expected objective beside the best that any truthful auction has."""
    objectives = {
        "Expected objective": audit.objective,
        "Best under dominant strategies": audit.dominant_optimum,
        "Best under Bayesian truthfulness": audit.bayesian_optimum,
    }
    solved = [
        (name, show(value, _AUDIT_DIGITS))
        for name, value in objectives.items()
        if value is not None
    ]
    return solved or [("Design LP", "not solved: it is for the optimal rule on small settings")]
