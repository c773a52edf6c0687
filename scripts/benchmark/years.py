"""Whole gas years: all of `flowauction run`, beside release 0.2's clearing and HiGHS's search."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import gas_years
import instances
import numpy as np
import pandas as pd
from gas_years import Year
from releases import numbers_at
from timing import HERE, WITH_BYTECODE, Rows, timed

import flowauction as fa
from flowauction.base.watch import Watch
from flowauction.verify.optimum import Optimiser

RULES = ("vcg", "optimal")
MADE_UP = {"seed 1": Year(seed=1), "seed 2": Year(seed=2)}
LARGE = {"seed 1": Year(seed=1, requests=1000), "seed 2": Year(seed=2, requests=1000)}
HIGHS_SECONDS = 120


def years() -> Rows:
    yield ["Year", "Rule", "Release 0.2", "Whole run", "Ratio", "Peak memory", "HiGHS"]
    if "Greece" not in instances.REAL:
        return
    given = instances.gaslib_file("Greece").parent.parent.glob("year/*/scenario.toml")
    with tempfile.TemporaryDirectory() as folder:
        paths = {path.parent.name: path for path in sorted(given, reverse=True)}
        paths |= {name: gas_years.write(Path(folder, name), year) for name, year in MADE_UP.items()}
        for name, path in paths.items():
            for rule in RULES:
                then, *answers = numbers_at("0.2", "clear_alone.py", path, rule)
                now, megabytes, result = _whole_run(path, rule)
                bidders = pd.DataFrame(result["bidders"])
                ours = [*bidders["allocated"], *bidders["payment"]]
                np.testing.assert_allclose(ours, answers, rtol=1e-6, atol=1e-4)
                times = [f"{then:.0f} s", f"{now:.1f} s", f"{then / now:.0f}"]
                yield [name, rule, *times, f"{megabytes:.0f} MB", _highs(path, rule, result)]


def practice() -> Rows:
    yield ["Command", "Time"]
    path = Path(os.environ.get("GASLIB_DIR", ""), "../year/plain/scenario.toml")
    if not path.exists():
        return
    for arguments in (["offer"], ["run", "--rule", "eu_uniform"], ["compare"]):
        command = [sys.executable, "-P", "-m", "flowauction", *arguments, path]
        run = partial(subprocess.run, command, capture_output=True, check=True, env=WITH_BYTECODE)
        yield [f"`flowauction {' '.join(arguments)}`", f"{timed(run, repeats=3)[0]:.1f} s"]


def large_years() -> Rows:
    yield ["Year", "Rule", "Whole run", "Peak memory", "HiGHS"]
    if "Greece" not in instances.REAL:
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, year in LARGE.items():
            path = gas_years.write(Path(folder, name), year)
            for rule in RULES:
                now, megabytes, result = _whole_run(path, rule)
                yield [
                    name,
                    rule,
                    f"{now:.1f} s",
                    f"{megabytes:.0f} MB",
                    _highs(path, rule, result),
                ]


def _whole_run(path: Path, rule: str) -> tuple[float, float, dict]:
    """The seconds and peak megabytes of a verified `run` with Python's start, and its result."""
    command = [sys.executable, HERE / "command.py", "run", path, "--rule", rule, "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=True, env=WITH_BYTECODE)
    seconds = time.perf_counter() - start
    printed, megabytes = done.stdout.splitlines()
    result = json.loads(printed)
    assert result["verification"]["ok"]
    return seconds, float(megabytes), result


def _highs(path: Path, rule: str, result: dict) -> str:
    """The time of HiGHS's integer search for the allocation alone. A payment takes one or more."""
    auction = fa.Auction(replace(fa.load_scenario(path), rule=rule))
    budget = auction._rule.budgets(auction._profile(None))[0]
    start = time.perf_counter()
    try:
        optimum = Optimiser(auction._setting, Watch("HiGHS", HIGHS_SECONDS)).best(budget)
    except fa.SolverError:
        return f"over {HIGHS_SECONDS} s"
    np.testing.assert_allclose(result["verification"]["objective"], optimum, rtol=1e-8)
    return f"{time.perf_counter() - start:.1f} s"
