"""The commands about one auction: `run`, `compare`, `explain`, `report` and `audit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flowauction.base.errors import InputError, at
from flowauction.cli.opening import open_auction, open_scenario
from flowauction.cli.options import EngineName, Everything, Json, RuleName, ScenarioFile, Seed

FigureFormat = Annotated[str, Option("--format", help="Of figures in a folder: png or svg.")]


def run(
    scenario: ScenarioFile,
    json: Json = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the tables, result.json and a map here.")
    ] = None,
    rule: RuleName = None,
    engine: EngineName = "buyin",
    trace: Annotated[
        bool, Option("--trace", help="Show the rounds of buy-in or of the clock.")
    ] = False,
    verify: Annotated[bool, Option(help="Check the result with independent code.")] = True,
    require_safe: Annotated[
        bool, Option("--require-safe", help="Exit 1 unless the sale is shown to be safe.")
    ] = False,
    xlsx: Annotated[bool, Option("--xlsx", help="With --out, write result.xlsx too.")] = False,
    statements: Annotated[
        bool, Option("--statements", help="With --out, write each shipper a PDF of its own.")
    ] = False,
    everything: Everything = False,
) -> bool:
    """Clear the bids: who gets what, and what they pay."""
    from flowauction.auction.saving import summary
    from flowauction.cli import clearing_views, running, terminal
    from flowauction.formats.stored_files import to_json
    from flowauction.report import words

    if xlsx and not out:
        raise InputError("--xlsx needs a folder. Add --out DIR.")
    if statements and not out:
        raise InputError("--statements needs a folder. Add --out DIR.")
    auction = open_auction(scenario, rule, engine)
    rounds = auction.trace() if trace else None
    outcome = auction.clear()
    pressure = outcome.pressure

    saver = running.Saver(outcome, out, xlsx=xlsx, statements=statements) if out else None
    verdict = running.verify_until_stopped(outcome, saver) if verify else running.Verdict()
    verification = verdict.verification
    saving_notices = []
    if saver:
        saver.save(verification)
        saving_notices = saver.notices

    terminal.notes([*words.notices(outcome, pressure), *saving_notices])
    if json:
        record = summary(outcome, verification)
        if rounds is not None:
            record["trace"] = rounds.reset_index()
        print(to_json(record))
    else:
        if rounds is not None:
            clearing_views.print_rounds(rounds, outcome.scenario.labels)
        clearing_views.print_outcome(outcome, verification, everything)
        if saver:
            clearing_views.print_files_written(saver.paths, saver.folder)
    running.warn_of_faults(outcome, verification, require_safe)

    if verdict.interrupted:
        raise KeyboardInterrupt
    if require_safe and not pressure.safe:
        return False
    return verification is None or verification.ok


def compare(
    scenario: ScenarioFile,
    json: Json = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .pdf report, or the figures as .png or .svg.")
    ] = None,
    rule: Annotated[
        str | None,
        Option(metavar="NAME", help="Measure gains against this rule, not the scenario's."),
    ] = None,
    everything: Everything = False,
) -> bool:
    """The same bids under every rule, side by side."""
    import flowauction
    from flowauction.cli import clearing_views, terminal
    from flowauction.formats.stored_files import to_json

    comparison = flowauction.compare(open_scenario(scenario, rule))
    if out:
        from flowauction.report.export import write_comparison

        terminal.notes(write_comparison(comparison, out).notices)
    terminal.notes(comparison.notices)
    if json:
        record = {
            "baseline": comparison.baseline,
            "unit": comparison.scenario.network.unit,
            "currency": comparison.scenario.currency,
            "rules": comparison.rules.reset_index(),
            "shippers": comparison.shippers.reset_index(),
            "notices": comparison.notices,
        }
        if practice := comparison.practice:
            record["practice"] = {
                "rule": practice.rule,
                "joint_rule": practice.joint_rule,
                "steps": practice.steps.reset_index(),
                "products": practice.products,
                "shippers": practice.shippers.reset_index(),
            }
        print(to_json(record))
    else:
        clearing_views.print_comparison(comparison, everything)
        if out:
            terminal.say(f"\nWrote {out}")
    for failure in comparison.failures:
        terminal.warn(f"Check failed, {failure}")
    return not comparison.failures


def explain(
    scenario: ScenarioFile,
    bidder: Annotated[str, Argument(metavar="BIDDER", help="The request's name.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The figure, as .png, .svg or .pdf. By default, statement-BIDDER.png here.",
        ),
    ] = None,
    rule: RuleName = None,
    engine: EngineName = "buyin",
) -> bool:
    """One request's statement, in words and as a figure."""
    from flowauction.cli import clearing_views, terminal
    from flowauction.formats.reading.text import tidy
    from flowauction.report.export import slug, write_statement

    statement = open_auction(scenario, rule, engine).explain(tidy(bidder))
    path = out or Path(f"statement-{slug(statement.bidder)}.png")
    written = write_statement(statement, path)
    terminal.notes([*statement.outcome.notices, *written.notices])
    clearing_views.print_statement(statement)
    terminal.say(f"\nWrote {path}")
    return True


def report(
    source: Annotated[
        Path, Argument(metavar="SOURCE", help="A scenario, a saved result or a finished study.")
    ],
    out: Annotated[Path, Option(metavar="FILE.pdf|DIR", help="One PDF, or a folder of figures.")],
    form: FigureFormat = "png",
    rule: RuleName = None,
    engine: EngineName = "buyin",
) -> bool:
    """Draw the report of an auction or a study."""
    import flowauction
    from flowauction.cli import terminal
    from flowauction.report.export import document_of, write_document

    is_saved = source.is_dir() or source.suffix.lower() == ".json"
    is_study = source.name == "manifest.json" or (source / "manifest.json").exists()
    if rule and is_saved:
        raise InputError(
            f"{source} was cleared under a rule of its own. Give its scenario instead."
        )
    if is_study:
        document = document_of(flowauction.load_study_result(source))
    elif is_saved:
        document = document_of(flowauction.load_result(source))
    else:
        document = document_of(open_auction(source, rule, engine).clear())
    paths, notices = write_document(document, out, form)
    terminal.notes([*document.notices, *notices])
    terminal.say(f"Wrote {out}" if paths == [out] else f"Wrote {len(paths)} figures in {out}")
    for failure in document.failures:
        terminal.warn(f"Check failed, {failure}")
    return not document.failures


def audit(
    scenario: ScenarioFile,
    rule: RuleName = None,
    engine: EngineName = "buyin",
    samples: Annotated[int, Option(help="Profiles to draw, besides the given bids.")] = 10,
    seed: Seed = 0,
    requests: Annotated[
        int | None, Option(help="Requests to try at each profile; by default what is quick.")
    ] = None,
    json: Json = False,
) -> bool:
    """Test truthfulness and optimality without trusting the theory."""
    import flowauction
    from flowauction.cli import clearing_views, terminal
    from flowauction.formats.stored_files import to_json

    loaded = open_scenario(scenario, rule)
    with at(scenario.name):
        auction = flowauction.Auction(loaded, engine)
    terminal.notes(auction.notices)
    findings = auction.audit(samples, seed, requests=requests)
    if json:
        checks = [check.record() for check in findings.checks]
        record = vars(findings) | {"rule": loaded.rule, "ok": findings.ok, "checks": checks}
        print(to_json(record))
    else:
        clearing_views.print_audit(findings, loaded)
    for check in findings.checks:
        if not check.ok:
            terminal.warn(f"Check failed, {check.name}: {check.fault}")
    return findings.ok
