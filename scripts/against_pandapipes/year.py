"""Simulate a whole gas year in pandapipes: its offers, and its sales under several rules.

    python scripts/against_pandapipes/year.py SCENARIO NETWORK.net

The scenario's quantities have to be in 1000 m³/h. It exits 1 if anything that is called safe is
more than 0.1 bar short on some day. It needs PANDAPIPES_PYTHON.
"""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import flowauction as fa
from flowauction.scenario.timeline import as_days

RULES = ("eu_uniform", "eu_clock", "vcg")
CLOCK = {"large_step": 1, "small_step": 0.25}
SHORT = 0.1  # bar


def sales_by_span(scenario, table, quantity):
    """For each span, the rows of a table and the bookings that hold in it."""
    starts = as_days(table["start"].to_numpy(), -float("inf"))
    ends = as_days(table["end"].to_numpy(), float("inf"))
    rows = list(zip(table["source"], table["sink"], table[quantity], starts, ends, strict=True))
    rows += [(b.source, b.sink, b.quantity, b.start, b.end) for b in scenario.bookings]
    return [
        [row[:3] for row in rows if row[3] <= day <= row[4]]
        for day in scenario.usage.timeline.start
    ]


def main(path, network):
    scenario = fa.load_scenario(path)
    offering = fa.offer(scenario)
    sold = {"all offers": (offering.pressure, sales_by_span(scenario, offering.offers, "quantity"))}
    for rule in RULES:
        outcome = fa.Auction(replace(scenario, rule=rule, clock=scenario.clock or CLOCK)).clear()
        assert outcome.verify().ok
        sold[rule] = outcome.pressure, sales_by_span(scenario, outcome.bidders, "allocated")

    jobs = [{"network": network, "sales": sales} for _, sales in sold.values()]
    python = os.environ.get("PANDAPIPES_PYTHON", sys.executable)
    command = [python, Path(__file__).with_name("simulate.py")]
    found = json.loads(subprocess.check_output(command, input=json.dumps(jobs), text=True))
    print("| Sale | Called safe | Its margin | Simulated margin | At |\n" + "| --- " * 5 + "|")
    is_short = False
    for (name, (verdict, _)), by_span in zip(sold.items(), found, strict=True):
        margin, place = min(by_span)
        print(f"| {name} | {verdict.safe} | {verdict.margin:.2f} | {margin:.2f} | {place} |")
        is_short |= verdict.safe and margin < -SHORT
    return is_short


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 3 else __doc__)
