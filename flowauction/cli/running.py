"""The steps of `run` after the bids are cleared: verifying, saving, and warning of faults."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from flowauction.auction.checking import cross_check
from flowauction.auction.outcome import Outcome
from flowauction.auction.saving import save_run, table_files
from flowauction.cli import terminal
from flowauction.report import words
from flowauction.verify.cross_check import Verification


class Verdict(NamedTuple):
    """What came of the cross-check, and whether Ctrl-C cut it short."""

    verification: Verification | None = None
    """None if the user asked for no check."""
    interrupted: bool = False


class Saver:
    """Writes the files of a run. They are drawn once, and can be saved again with a verdict."""

    def __init__(self, outcome: Outcome, folder: Path, *, xlsx: bool, statements: bool) -> None:
        from flowauction.report import network_map
        from flowauction.report.export import Printer

        self.outcome = outcome
        self.folder = folder
        printer = Printer()
        self.files = table_files(outcome, xlsx)
        self.files["network.png"] = printer.picture(network_map(outcome), "png")
        if statements:
            self.files |= printer.statements(outcome)
        self.notices = printer.notices
        self.paths: list[Path] = []

    def save(self, verification: Verification | None) -> None:
        """Write the folder, and keep the paths written and any notices."""
        self.paths, notices = save_run(self.outcome, self.folder, verification, self.files)
        self.notices += notices


def verify_until_stopped(outcome: Outcome, saver: Saver | None) -> Verdict:
    """Cross-check an outcome. After Ctrl-C, the verdict has only the checks that take no solver.

    Without a certificate, discrete choices can take minutes to check. Such a result is saved first,
    as not verified.
    """
    workings = outcome.workings
    if saver and workings.setting.feasible.discrete and not workings.certificate:
        saver.save(_check_without_solver(outcome, "the run ended before its cross-check did"))
    try:
        return Verdict(outcome.verify())
    except KeyboardInterrupt:
        return Verdict(_check_without_solver(outcome, "it was stopped by Ctrl-C"), interrupted=True)


def _check_without_solver(outcome: Outcome, why_unchecked: str) -> Verification:
    """The checks that take no time, with the reason why the others are left out."""
    verification = cross_check(outcome, time_limit=0.0)
    if verification.unchecked:
        return replace(verification, why_unchecked=why_unchecked)
    return verification


def warn_of_faults(outcome: Outcome, verification: Verification | None, require_safe: bool) -> None:
    """Warn of a sale that is not safe, and of checks that failed or did not finish."""
    safe = outcome.pressure.safe
    if safe is False or (require_safe and not safe):
        terminal.warn(_pressure_warning(outcome))
    if verification is None:
        return
    for fault in verification.faults:
        terminal.warn(f"Check failed, {fault}")
    if verification.unchecked:
        terminal.warn(f"The result is not verified: {words.unfinished(verification)}.")


def _pressure_warning(outcome: Outcome) -> str:
    """The verdict on a sale that is not shown to be safe, with what to do about it."""
    pressure = outcome.pressure
    if pressure.safe is None:
        return f"Pressure was {pressure}."
    if pressure.oversold or outcome.scenario.pressure == "enforce":
        remedy = "Bookings have to be bought back or curtailed there."
    elif pressure.deliverable is not None:
        remedy = "Lower the capacities that lead there."
    else:
        remedy = 'Set pressure = "enforce" to sell only what is safe.'
    return f"Pressure is {pressure}. {remedy}"
