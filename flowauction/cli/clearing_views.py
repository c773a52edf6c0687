"""What the commands print."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowauction.base.errors import listing
from flowauction.base.numbers import show, show_money
from flowauction.cli.terminal import facts, say, table
from flowauction.report import words
from flowauction.report.findings import findings
from flowauction.rules import RULES
from flowauction.scenario.labels import Labels

if TYPE_CHECKING:
    import pandas as pd

    from flowauction import Outcome, Scenario, StudyResult
    from flowauction.auction.audit import Audit
    from flowauction.auction.comparison import Comparison
    from flowauction.auction.expectation import Expectation
    from flowauction.auction.statement import Statement
    from flowauction.network.network import Network
    from flowauction.verify.cross_check import Verification


def outcome(result: Outcome, verification: Verification | None, everything: bool) -> None:
    scenario, labels = result.scenario, result.scenario.labels
    rule = result._rule
    alpha = f", α = {show(scenario.alpha or 0)}" * rule.needs_priors
    engine = f", engine {result.engine}" * rule.optimises
    name = words.rule_name({"rule": rule.name, "truthful": rule.truthful})
    say(f"{scenario.name}: {name}{alpha}{engine}\n", "bold")
    facts(words.headline(result, verification))
    if scenario.requests.shippers:
        table("Shippers, by payment", *words.shippers_table(result.shippers, labels), everything)
    winners = result.bidders.query("allocated > 0").sort_values(
        "payment", ascending=False, kind="stable"
    )
    header, rows = words.requests_table(winners, labels)
    table("Winners, by payment", header[:-1], [row[:-1] for row in rows], everything)
    header, rows = words.requests_table(result.bidders.query("reason != ''"), labels)
    short = [[row[k] for k in (0, -5, -3, -1)] for row in (header, *rows)]
    table("Not fully served", short[0], short[1:], everything)
    if scenario.routes.side.any():
        table("Entry and exit capacity", *words.points_table(result.points, labels), everything)
    title = f"Bottlenecks. {words.price_meaning(result)}"
    table(title, *words.edges_table(words.bottlenecks(result.edges), labels), everything)
    if scenario.by_span and scenario.usage.timeline.dated:
        when = result.spans.query("price > 0 or pressure_price > 0")
        dearest = when.iloc[(-when["price"] - when["pressure_price"]).argsort(kind="stable")]
        table(
            "The days that have a price, dearest first",
            *words.spans_table(dearest, labels),
            everything,
        )
    if verification:
        table("Verification", *words.checks_table(verification.checks, verification.unchecked))


def files_written(paths: list[Path], folder: Path) -> None:
    statements = [path for path in paths if path.parent != folder]
    say(f"\nWrote {', '.join(path.name for path in paths if path.parent == folder)} in {folder}")
    if statements:
        say(f"Wrote {len(statements):,} statements in {statements[0].parent}")


def comparison(found: Comparison, everything: bool) -> None:
    say(f"{found.scenario.name}: the same bids under each rule\n", "bold")
    facts(words.comparison_headline(found))
    title = "Rules. Welfare is by the bids as they stand, not rounded to a prior."
    table(title, *words.comparison_table(found), everything=True)
    title = (
        f"What each shipper gains against {found.baseline}: its bids for what it gets, less what "
        "it pays"
    )
    table(title, *words.gains_table(found), everything)
    refused = [[str(name), why] for name, why in found.rules.query("not applies")["reason"].items()]
    table("Rules that do not apply", ["rule", "why"], refused)


def _clock(trace: pd.DataFrame, labels: Labels) -> None:
    header = ["point", ">round", "step", f">price\n{labels.tariff}"]
    header += [f">{name}\n{labels.quantity}" for name in ("asked for", "offered")]
    rows = [
        [r["edge"], str(r["round"]), r["step"], *(show(r[n]) for n in ("price", "demand", "offer"))]
        for r in trace.reset_index().to_dict("records")
    ]
    table("Rounds of the clock", header, rows, everything=True)
    say()


def rounds(trace: pd.DataFrame, labels: Labels) -> None:
    if "offer" in trace and len(trace):
        return _clock(trace, labels)
    say("Rounds of buy-in" if len(trace) else "No edge is overbooked: no round is needed.", "bold")
    for number, step in enumerate(trace.to_dict("records"), 1):
        cause = (
            f"edge {step['edge']} is overbooked"
            if step["edge"]
            else f"{step['request']} leaves the margin, being out of bounds"
        )
        say(f"{number}. {cause} by {labels.flow(step['excess'])}")
        lines = {
            f"prices {labels.price}": [f"{edge} = {show(price)}" for edge, price in step["prices"]],
            "dropped out": step["dropped"],
            "came back": step["returned"],
            "now at the margin": [step["marginal"]] if step["marginal"] else [],
        }
        for name, items in lines.items():
            if items:
                say(f"     {name}: {', '.join(items)}")
    say()


def statement(found: Statement) -> None:
    labels = found.outcome.scenario.labels
    say(str(found))
    table(
        "Its main route" if found.outcome.scenario.routes.free else "Its route",
        *words.edges_table(found.route, labels),
        everything=True,
    )
    table("What each bid would have won", *words.curve_table(found.curve, labels), everything=True)


def audit(found: Audit, scenario: Scenario) -> None:
    tried = (
        f"{found.reports:,} reports, by {found.requests:,} of {len(scenario.requests):,} requests "
        f"at each of {found.profiles:,} profiles"
    )
    rows = [
        ("Audit", f"{'passed' if found.ok else 'FAILED'}, for {scenario.rule}"),
        ("Tried", tried),
    ]
    rows.append(("Largest gain", scenario.labels.money(round(found.largest_gain, 9))))
    if found.shipper_gain is not None:
        move = f": {found.shipper_move}" * bool(found.shipper_move)
        rows.append(("Of a whole shipper", scenario.labels.money(found.shipper_gain) + move))
    objectives = {
        "Expected objective": found.objective,
        "Best under dominant strategies": found.dominant_optimum,
        "Best under Bayesian truthfulness": found.bayesian_optimum,
    }
    solved = [(name, show(value, 9)) for name, value in objectives.items() if value is not None]
    facts(
        rows
        + (solved or [("Design LP", "not solved: it is for the optimal rule on small settings")])
    )
    table("Checks", *words.checks_table(found.checks))


def expectation(found: Expectation, scenario: Scenario, everything: bool) -> None:
    labels = scenario.labels
    say(
        (
            f"{scenario.name}: {scenario.rule}, means of {found.samples:,} draws, ± one standard "
            "error\n"
        ),
        "bold",
    )
    rows = [
        ("Revenue", f"{words.estimate(found.revenue, found.revenue_se)} {labels.currency}"),
        ("Welfare", f"{words.estimate(found.welfare, found.welfare_se)} {labels.currency}"),
    ]
    facts(
        rows + [(f"Revenue, quantile {q:g}", labels.money(x)) for q, x in found.quantiles.items()]
    )
    requests = found.bidders.sort_values("payment", ascending=False, kind="stable").reset_index()
    table(
        "Requests, by expected payment",
        ["request", f">demand\n{labels.quantity}", ">share", f">payment\n{labels.currency}"],
        [
            [r["bidder"], show(r["demand"]), f"{r['share']:.1%}", show_money(r["payment"])]
            for r in requests.to_dict("records")
        ],
        everything,
    )
    edges = found.edges.query("congested > 0").sort_values(
        "congested", ascending=False, kind="stable"
    )
    table(
        "Congested edges"
        + " (edge prices are not payments)" * (not RULES[scenario.rule].prices_are_paid),
        ["edge", "where", ">congested", ">utilisation", f">mean edge price\n{labels.price}"],
        [
            [
                e["id"],
                words.where(e),
                f"{e['congested']:.1%}",
                words.percent(e["utilisation"]),
                show(e["price"], 4),
            ]
            for e in edges.to_dict("records")
        ],
        everything,
    )


def rules(found: pd.DataFrame, labels: Labels, everything: bool) -> None:
    table("Rules, on the same draws", *words.rules_table(found, labels), everything)


def study(result: StudyResult, everything: bool) -> None:
    labels = result.scenario.labels
    say(f"{result.manifest['name']}: means ± one standard error", "bold")
    say("\n".join(findings(result)))
    rules(result.averages(), labels, everything)
    title = f"What extra capacity earns under {result.rule}"
    table(title, *words.expansions_table(result.bottlenecks(), labels), everything)
    table("Failed cells", *words.failures_table(result.failures), everything)


def network(loaded: Network, found: dict[str, Any], everything: bool) -> None:
    def counted(total: int, kinds: Iterable[str]) -> str:
        return f"{total:,} ({', '.join(f'{k}: {n}' for k, n in sorted(Counter(kinds).items()))})"

    shape = "tree" if found["parts"] == 1 else f"forest of {found['parts']} trees"
    if loaded.cycle:
        cycles = f"{found['cycles']} cycle{'s' * (found['cycles'] > 1)}"
        shape = f"meshed, with {cycles}, such as {loaded.cycle}"
    rows = [
        ("Network", loaded.name),
        ("Nodes", counted(found["nodes"], (node.kind for node in loaded.nodes))),
        ("Arcs", counted(found["arcs"], (arc.kind for arc in loaded.arcs))),
        ("Shape", shape),
        ("Capacities", counted(len(found["edges"]), (edge["origin"] for edge in found["edges"]))),
    ]
    zones = [str(size) for size in found["zones"]]
    facts(rows + ([("Pressure zones", f"of {listing(zones)} nodes")] if zones else []))
    edges = sorted(found["edges"], key=lambda edge: edge["capacity"])
    table(
        "Capacities, smallest first",
        ["edge", "where", "kind", f">capacity\n{loaded.unit}", "set by"],
        [[e["id"], words.where(e), e["kind"], show(e["capacity"]), e["origin"]] for e in edges],
        everything,
    )


def nominations(found: pd.DataFrame, failures: dict[str, int], everything: bool) -> None:
    rows = [("Nominations", f"{len(found):,}, of which {found['ok'].sum():,} pass")]
    rows += [(f"Failing on {kind}", f"{count:,}") for kind, count in failures.items()]
    for day in (
        found.dropna(subset="margin").nsmallest(1, "margin").reset_index().to_dict("records")
    ):
        pair = f"{day['source']} -> {day['sink']} in {day['nomination']}"
        rows.append(("Least pressure margin", f"{day['margin']:.2f} bar, {pair}"))
    facts(rows)
    faults = [
        [day["nomination"], kind, day[kind]]
        for kind in failures
        for day in found.reset_index().to_dict("records")
        if day[kind]
    ]
    table("Faults", ["nomination", "kind", "what"], faults, everything)
