"""The steps of `run` after the bids are cleared. None of them may cost the result."""

from dataclasses import replace
from pathlib import Path

from flowauction.auction.outcome import Outcome, cross_check, save_run, table_files
from flowauction.cli import terminal
from flowauction.formats.run_folder import Written
from flowauction.report import words
from flowauction.verify.cross_check import Verification

_STOPPED = "it was stopped by Ctrl-C"


def verify_until_stopped(outcome: Outcome) -> Verification:
    """The cross-check. After Ctrl-C it has only the checks that take no solver."""
    try:
        return outcome.verify()
    except KeyboardInterrupt:
        quick = cross_check(outcome, time_limit=0.0)
        return replace(quick, why_unchecked=_STOPPED) if quick.unchecked else quick


def save(
    outcome: Outcome, folder: Path, verification: Verification | None, xlsx: bool, statements: bool
) -> Written:
    from flowauction.report import network_map
    from flowauction.report.export import Printer

    printer, files = Printer(), table_files(outcome, xlsx)
    files["network.png"] = printer.picture(network_map(outcome), "png")
    if statements:
        files |= printer.statements(outcome)
    paths, notices = save_run(outcome, folder, verification, files)
    return Written(paths, [*printer.notices, *notices])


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
    """Say what failed or was not checked. After Ctrl-C, the command then ends as interrupted."""
    for fault in verification.faults:
        terminal.warn(f"Check failed, {fault}")
    if verification.unchecked:
        terminal.warn(f"The result is not verified: {words.unfinished(verification)}.")
    if verification.why_unchecked == _STOPPED:
        raise KeyboardInterrupt
