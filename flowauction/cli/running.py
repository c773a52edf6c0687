"""The steps of `run` after the bids are cleared."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from flowauction.auction.outcome import Outcome, cross_check, save_run, table_files
from flowauction.cli import terminal
from flowauction.report import words
from flowauction.verify.cross_check import Verification


class Verdict(NamedTuple):
    verification: Verification | None = None
    interrupted: bool = False


class Saver:
    """Writes the files of a run. They are drawn once, and can be saved again with a verdict."""

    def __init__(self, outcome: Outcome, folder: Path, xlsx: bool, statements: bool) -> None:
        from flowauction.report import network_map
        from flowauction.report.export import Printer

        self.outcome, self.folder, printer = outcome, folder, Printer()
        self.files = table_files(outcome, xlsx)
        self.files["network.png"] = printer.picture(network_map(outcome), "png")
        if statements:
            self.files |= printer.statements(outcome)
        self.notices = printer.notices
        self.paths: list[Path] = []

    def save(self, verification: Verification | None) -> None:
        self.paths, notices = save_run(self.outcome, self.folder, verification, self.files)
        self.notices += notices


def verify_until_stopped(outcome: Outcome, saver: Saver | None) -> Verdict:
    """The cross-check. After Ctrl-C it has only the checks that take no solver.

    Discrete choices can take minutes to check, so such a result is saved first, as not verified.
    """
    if saver and outcome._setting.problem.discrete:
        saver.save(_without_solving(outcome, "the run ended before its cross-check did"))
    try:
        return Verdict(outcome.verify())
    except KeyboardInterrupt:
        return Verdict(_without_solving(outcome, "it was stopped by Ctrl-C"), interrupted=True)


def _without_solving(outcome: Outcome, why: str) -> Verification:
    quick = cross_check(outcome, time_limit=0.0)
    return replace(quick, why_unchecked=why) if quick.unchecked else quick


def pressure_warning(outcome: Outcome) -> str:
    """The verdict on a sale that is not shown to be safe, with what to do about it."""
    pressure = outcome.pressure
    if pressure.safe is None:
        return f"Pressure was {pressure}."
    remedy = 'Set pressure = "enforce" to sell only what is safe.'
    if pressure.oversold or outcome.scenario.pressure == "enforce":
        remedy = "Bookings have to be bought back or curtailed there."
    elif pressure.deliverable is not None:
        remedy = "Lower the capacities that lead there."
    return f"Pressure is {pressure}. {remedy}"


def warn_unless_verified(verification: Verification) -> None:
    """Say what failed or was not checked."""
    for fault in verification.faults:
        terminal.warn(f"Check failed, {fault}")
    if verification.unchecked:
        terminal.warn(f"The result is not verified: {words.unfinished(verification)}.")
