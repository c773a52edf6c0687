"""Results as words and tables of text, shared by the terminal and the PDF.

A heading that starts with ">" is aligned right; its second line is the unit.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from flowauction.base.errors import listing
from flowauction.base.numbers import show, show_money
from flowauction.scenario.labels import Labels
from flowauction.scenario.timeline import days_in_words

if TYPE_CHECKING:
    import pandas as pd

    from flowauction.auction.comparison import Comparison
    from flowauction.auction.outcome import Outcome
    from flowauction.gas.pressure import PressureCheck
    from flowauction.rules.rule import Rule
    from flowauction.verify.checks import Check
    from flowauction.verify.cross_check import Verification

Grid = tuple[list[str], list[list[str]]]
Record = Mapping[Any, Any]
GAP_WORTH_TELLING = 1e-6
"""A part of the optimum. A smaller gap is not why a check failed."""
ALARMS = ("FAILED", "NOT SAFE", "NOT VERIFIED")
"""The words that begin a verdict which is to stand out."""
AXES = {
    "capacity": "capacity",
    "demand_scale": "demand scale",
    "reserve_price": "reserve",
    "value_scale": "value scale",
    "prior_spread": "prior spread",
    "alpha": "α",
}


def percent(fraction: float) -> str:
    return "–" if math.isnan(fraction) else f"{fraction:.0%}"


def estimate(mean: float, error: float) -> str:
    """To the digits that the error supports."""
    if not error > 1e-12 * abs(mean):
        return show(mean)
    decimals = min(max(1 - math.floor(math.log10(error)), 0), 12)
    return f"{round(mean, decimals) + 0.0:,.{decimals}f} ± {error:,.{decimals}f}"


def where(edge: Record) -> str:
    return (
        f"{edge['kind']} limit" if edge["from"] == edge["to"] else f"{edge['from']} → {edge['to']}"
    )


def priced(edges: pd.DataFrame) -> pd.DataFrame:
    """The edges that have a price, dearest first, with the pressure's part in `total`."""
    total = edges.assign(total=edges["price"] + edges["pressure_price"])
    return total[total["total"] > 0].sort_values("total", ascending=False, kind="stable")


def merit(outcome: Outcome) -> str:
    """What the allocation goes by."""
    return (
        "budget" if outcome._rule.needs_priors else "premium" if outcome._rule.by_shipper else "bid"
    )


def price_axis(outcome: Outcome) -> str:
    paid = outcome._rule.prices_are_paid
    return f"edge price ({outcome.scenario.labels.price}){'' if paid else ': not a payment'}"


def price_meaning(outcome: Outcome) -> str:
    fixed = outcome._setting.problem.discrete and outcome._rule.optimises
    choices = (
        " They hold with the discrete choices fixed: who meets a minimum, and which side is held "
        "down."
    )
    return _price_meaning(outcome) + choices * fixed


def _price_meaning(outcome: Outcome) -> str:
    if outcome._rule.prices_are_paid:
        return (
            "Winners pay the edge prices on their route, or their reserve price if that is higher."
        )
    return (
        f"Edge prices are in {merit(outcome)} terms: they explain the allocation, and nobody pays "
        "them."
    )


def promise(rule: Rule) -> str:
    if not rule.truthful:
        return "no: a bidder can gain by shading its bid"
    return "yes, for each shipper" if rule.by_shipper else "yes, request by request"


def bottlenecks(edges: pd.DataFrame) -> pd.DataFrame:
    """The priced edges; or the full ones, where the rule sets no prices."""
    found = priced(edges)
    return found if len(found) else edges[edges["utilisation"] >= 1 - 1e-9]


def notices(outcome: Outcome, pressure: PressureCheck) -> list[str]:
    return [*outcome.notices, *pressure.further_notes]


def _verdict(outcome: Outcome, verification: Verification | None) -> str:
    if verification is None:
        return "skipped" + (
            "; the paper's steps can miss the optimum" if outcome.engine == "paper" else ""
        )
    if verification.ok:
        return f"passed: {verification.shown}"
    if not verification.faults:
        return f"NOT VERIFIED: {unfinished(verification)}"
    verdict = "FAILED: " + "; ".join(c.name for c in verification.checks if not c.ok)
    if outcome._rule.optimises and verification.gap > GAP_WORTH_TELLING * abs(verification.optimum):
        verdict += (
            f". It reaches {show(verification.objective)} and misses the optimum, "
            f"{show(verification.optimum)}, by {show(verification.gap)}"
        )
    return verdict


def unfinished(verification: Verification) -> str:
    """Why a cross-check was not finished, and what it did and did not check."""
    passed = "; ".join(check.name for check in verification.checks if check.ok)
    return (
        f"{verification.why_unchecked}. Not checked: {'; '.join(verification.unchecked)}. "
        f"Checked and passed: {passed or 'nothing'}"
    )


def headline(outcome: Outcome, verification: Verification | None) -> list[tuple[str, str]]:
    bidders, labels = outcome.bidders, outcome.scenario.labels
    asked, sold, share = bidders["demand"].sum(), bidders["allocated"].sum(), bidders["share"]
    served = (
        f"{len(bidders):,}: {(share == 1).sum():,} served in full, "
        f"{share.between(0, 1, 'neither').sum():,} in part, {(share == 0).sum():,} not at all"
    )
    ids = list(dict.fromkeys(bottlenecks(outcome.edges)["id"]))
    return [
        ("Revenue", labels.money(outcome.revenue)),
        ("Welfare", labels.money(outcome.welfare)),
        ("Capacity asked for", labels.flow(asked)),
        ("Capacity sold", labels.flow(sold) + (f" ({sold / asked:.0%})" if asked else "")),
        ("Requests", served),
        ("Bottlenecks", listing(ids, 5) or "none: no edge is full"),
        ("Verification", _verdict(outcome, verification)),
        ("Pressure", str(outcome.pressure)),
    ]


def term(row: Record) -> str:
    ends = (("start", -math.inf), ("end", math.inf))
    return days_in_words(
        *(row[key].toordinal() if row[key] == row[key] else blank for key, blank in ends)
    )


def spans_table(spans: pd.DataFrame, labels: Labels) -> Grid:
    names = ("capacity", "booked", "sold", "free")
    header = ["edge", "days", *(f">{name}\n{labels.quantity}" for name in names)]
    return [*header, f">price for these days\n{labels.price}"], [
        [
            r["id"],
            term(r),
            *(show(r[name]) for name in names),
            show(r["price"] + r["pressure_price"]),
        ]
        for r in spans.to_dict("records")
    ]


def requests_table(bidders: pd.DataFrame, labels: Labels) -> Grid:
    header = [
        "request",
        "route",
        *["term"] * ("start" in bidders),
        *[f">minimum\n{labels.quantity}"] * ("minimum" in bidders),
        f">demand\n{labels.quantity}",
        f">bid\n{labels.bid}",
    ]
    header += [f">allocated\n{labels.quantity}", f">payment\n{labels.currency}", "why not all"]
    return header, [
        [
            r["bidder"],
            f"{r['source']} → {r['sink']}",
            *([term(r)] if "start" in r else []),
            *([show(r["minimum"])] if "minimum" in r else []),
            *(show(r[name]) for name in ("demand", "bid", "allocated")),
            show_money(r["payment"]),
            r["reason"],
        ]
        for r in bidders.reset_index().to_dict("records")
    ]


def shippers_table(shippers: pd.DataFrame, labels: Labels) -> Grid:
    header = [
        "shipper",
        ">requests",
        f">demand\n{labels.quantity}",
        f">allocated\n{labels.quantity}",
    ]
    rows = shippers.sort_values("payment", ascending=False, kind="stable").reset_index()
    return [*header, f">payment\n{labels.currency}"], [
        [
            r["shipper"],
            f"{r['requests']:,}",
            show(r["demand"]),
            show(r["allocated"]),
            show_money(r["payment"]),
        ]
        for r in rows.to_dict("records")
    ]


def edges_table(edges: pd.DataFrame, labels: Labels) -> Grid:
    names = {"capacity": f">capacity\n{labels.quantity}", "flow": f">flow\n{labels.quantity}"}
    if "booked" in edges and edges["booked"].any():
        names["booked"] = f">booked before\n{labels.quantity}"
    names["price"] = f">edge price\n{labels.price}"
    if edges["pressure_price"].any():
        names["pressure_price"] = f">pressure price\n{labels.price}"
    rows = [
        [e["id"], where(e), *(show(e[name]) for name in names)] for e in edges.to_dict("records")
    ]
    if "held" not in edges:
        return ["edge", "where", *names.values()], rows
    held = zip(rows, edges["held"], strict=True)
    return ["edge", "where", *names.values(), "held down"], [[*row, side] for row, side in held]


def points_table(points: pd.DataFrame, labels: Labels) -> Grid:
    return ["point", "capacity", f">asked for\n{labels.quantity}", f">sold\n{labels.quantity}"], [
        [r["point"], r["kind"], show(r["demand"]), show(r["allocated"])]
        for r in points.to_dict("records")
    ]


def checks_table(checks: Iterable[Check], unchecked: Iterable[str] = ()) -> Grid:
    rows = [
        [c.name, f"{c.residual:.1e}", f"{c.tolerance:.0e}", "ok" if c.ok else f"FAILED: {c.fault}"]
        for c in checks
    ]
    rows += [[name, "–", "–", "not checked"] for name in unchecked]
    return ["check", ">residual", ">tolerance", "result"], rows


def curve_table(curve: pd.DataFrame, labels: Labels) -> Grid:
    """Only the bids at which the share changes."""
    steps = curve.assign(tied=curve["bid"].duplicated())[curve["share"].diff() != 0].to_dict(
        "records"
    )
    header = [f">from a bid of\n{labels.bid}", ">share", f">allocated\n{labels.quantity}"]
    return [*header, f">payment\n{labels.currency}"], [
        [
            "above " * s["tied"] + show(s["bid"]),
            f"{s['share']:.1%}",
            show(s["allocated"]),
            show_money(s["payment"]),
        ]
        for s in steps
    ]


def varied(table: pd.DataFrame) -> list[str]:
    return [axis for axis in AXES if axis in table and table[axis].nunique() > 1]


def point(row: Record, axes: Iterable[str]) -> str:
    """A place in a study's grid."""
    return ", ".join(f"{AXES[axis]} = {setting(row[axis])}" for axis in axes if axis in row)


def setting(value: str | float) -> str:
    return value if isinstance(value, str) else show(value)


def rule_name(row: Record) -> str:
    return f"{row['rule']}{'' if row['truthful'] else ' (not truthful)'}"


def rules_table(table: pd.DataFrame, labels: Labels) -> Grid:
    axes = varied(table)
    names = {"revenue": "revenue", "welfare": "welfare"}
    if table["rule"].nunique() > 1:
        names |= {f"{name}_diff": f"{name} less {table['rule'].iloc[0]}" for name in names}
    header = [
        *map(AXES.__getitem__, axes),
        "rule",
        *(f">{n}\n{labels.currency}" for n in names.values()),
    ]
    return header, [
        [
            *(setting(row[axis]) for axis in axes),
            rule_name(row),
            *(estimate(row[name], row[f"{name}_se"]) for name in names),
        ]
        for row in table.to_dict("records")
    ]


def expansions_table(table: pd.DataFrame, labels: Labels) -> Grid:
    axes = varied(table)
    header = [*map(AXES.__getitem__, axes), "edges to widen", f">by\n{labels.quantity}"]
    header += [f">{name} gained\n{labels.currency}" for name in ("revenue", "welfare")]
    return header, [
        [
            *(setting(row[axis]) for axis in axes),
            listing(row["edges"].split(", "), 12),
            show(row["step"]),
            *(estimate(row[name], row[f"{name}_se"]) for name in ("revenue_diff", "welfare_diff")),
        ]
        for row in table.to_dict("records")
    ]


def failures_table(failures: pd.DataFrame) -> Grid:
    return [">cell", "settings", "reason"], [
        [str(row["cell"]), f"{row['nomination']} {point(row, AXES)}".strip(), row["error"]]
        for row in failures.to_dict("records")
    ]


def comparison_headline(comparison: Comparison) -> list[tuple[str, str]]:
    table, labels = comparison.rules.query("applies"), comparison.scenario.labels

    def most(name: str) -> str:
        best = table[table[name] >= table[name].max() * (1 - 1e-9)]
        names = (
            best.index
            if name == "welfare"
            else map(rule_name, best.reset_index().to_dict("records"))
        )
        return f"{labels.money(table[name].max())}, under {', '.join(names)}"

    own = table.loc[comparison.baseline]
    baseline = (
        f"{comparison.baseline}, with a revenue of {labels.money(float(own.to_dict()['revenue']))}"
    )
    return [
        ("Baseline", baseline),
        ("Most revenue", most("revenue")),
        ("Most welfare", most("welfare")),
    ]


def _check_of(comparison: Comparison, row: Record) -> str:
    if row["verified"]:
        return "passed"
    return "NOT VERIFIED" if row["rule"] in comparison.unfinished else "FAILED"


def comparison_table(comparison: Comparison) -> Grid:
    table, labels = comparison.rules.query("applies").reset_index(), comparison.scenario.labels
    header = ["rule", "truthful", f">revenue\n{labels.currency}", f">welfare\n{labels.currency}"]
    header += [f">sold\n{labels.quantity}", ">shippers\nwho gain", ">shippers\nwho lose", "check"]
    judged = table["safe"].notna().any()
    return header + ["pressure"] * int(judged), [
        [
            r["rule"],
            promise(comparison.outcomes[r["rule"]]._rule).partition(":")[0].removeprefix("yes, "),
            show_money(r["revenue"]),
            show_money(r["welfare"]),
            show(r["sold"]),
            *(
                "–" if r["rule"] == comparison.baseline else f"{r[n]:,}"
                for n in ("gaining", "losing")
            ),
            _check_of(comparison, r),
            *[{True: "safe", False: "NOT SAFE"}.get(r["safe"], "not shown")] * int(judged),
        ]
        for r in table.to_dict("records")
    ]


def gains(comparison: Comparison) -> pd.DataFrame:
    """Shippers by the other rules, with the shippers that it matters to most first."""
    names = comparison.outcomes[comparison.baseline].shippers.index
    table = comparison.shippers["gain"].unstack("rule")
    table = table.reindex(index=names, columns=list(comparison.outcomes)[1:])
    return table.iloc[(-table.abs().max(axis=1).fillna(0)).argsort(kind="stable")]


def gains_table(comparison: Comparison) -> Grid:
    table, currency = gains(comparison), comparison.scenario.currency
    return ["shipper", *(f">{name}\n{currency}" for name in table)], [
        [str(name), *("+" * int(gain > 0) + show_money(gain) for gain in row)]
        for name, row in zip(table.index, table.to_numpy(), strict=True)
        if len(row)
    ]
