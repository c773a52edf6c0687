"""Commands about one auction."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flowauction.cli.opening import open_auction, open_scenario
from flowauction.cli.options import EngineName, Everything, Json, RuleName, ScenarioFile, Seed

Form = Annotated[str, Option("--format", help="Of figures in a folder: png or svg.")]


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
    from flowauction import InputError
    from flowauction.auction.outcome import summary
    from flowauction.cli import running, terminal, views
    from flowauction.formats.results import to_json
    from flowauction.report import words

    if (xlsx or statements) and not out:
        raise InputError(f"--{'xlsx' if xlsx else 'statements'} needs a folder. Add --out DIR.")
    auction = open_auction(scenario, rule, engine)
    rounds = auction.trace() if trace else None
    outcome = auction.clear()
    pressure = outcome.pressure
    saver = running.Saver(outcome, out, xlsx, statements) if out else None
    verdict = running.verify_until_stopped(outcome, saver) if verify else running.Verdict()
    verification = verdict.verification
    if saver:
        saver.save(verification)
    terminal.notes([*words.notices(outcome, pressure), *(saver.notices if saver else ())])
    if json:
        extra = {} if rounds is None else {"trace": rounds.reset_index()}
        print(to_json(summary(outcome, verification) | extra))
    else:
        if rounds is not None:
            views.rounds(rounds, outcome.scenario.labels)
        views.outcome(outcome, verification, everything)
        if saver:
            views.files_written(saver.paths, saver.folder)
    if pressure.safe is False or (require_safe and not pressure.safe):
        terminal.warn(running.pressure_warning(outcome))
    if verification:
        running.warn_unless_verified(verification)
    if verdict.interrupted:
        raise KeyboardInterrupt
    return (not verification or verification.ok) and (bool(pressure.safe) or not require_safe)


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
    from flowauction.cli import terminal, views
    from flowauction.formats.results import to_json

    found = flowauction.compare(open_scenario(scenario, rule))
    if out:
        from flowauction.report.export import write_comparison

        terminal.notes(write_comparison(found, out).notices)
    terminal.notes(found.notices)
    if json:
        tables = {"rules": found.rules.reset_index(), "shippers": found.shippers.reset_index()}
        labels = {"unit": found.scenario.network.unit, "currency": found.scenario.currency}
        print(to_json({"baseline": found.baseline, **labels, **tables, "notices": found.notices}))
    else:
        views.comparison(found, everything)
        if out:
            terminal.say(f"\nWrote {out}")
    for failure in found.failures:
        terminal.warn(f"Check failed, {failure}")
    return not found.failures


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
    from flowauction.cli import terminal, views
    from flowauction.formats.reading.text import tidy
    from flowauction.report.export import slug, write_statement

    statement = open_auction(scenario, rule, engine).explain(tidy(bidder))
    path = out or Path(f"statement-{slug(statement.bidder)}.png")
    written = write_statement(statement, path)
    terminal.notes([*statement.outcome.notices, *written.notices])
    views.statement(statement)
    terminal.say(f"\nWrote {path}")
    return True


def report(
    source: Annotated[
        Path, Argument(metavar="SOURCE", help="A scenario, a saved result or a finished study.")
    ],
    out: Annotated[Path, Option(metavar="FILE.pdf|DIR", help="One PDF, or a folder of figures.")],
    form: Form = "png",
    rule: RuleName = None,
    engine: EngineName = "buyin",
) -> bool:
    """Draw the report of an auction or a study."""
    from flowauction import InputError, load_result
    from flowauction.cli import terminal
    from flowauction.report.export import document_of, write_document

    if rule and (source.is_dir() or source.suffix.lower() == ".json"):
        raise InputError(
            f"{source} was cleared under a rule of its own. Give its scenario instead."
        )
    if (source / "manifest.json").exists() or source.name == "manifest.json":
        from flowauction import load_study_result

        document = document_of(load_study_result(source))
    elif source.is_dir() or source.suffix.lower() == ".json":
        document = document_of(load_result(source))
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
    from flowauction.cli import terminal, views
    from flowauction.formats.results import to_json

    auction = open_auction(scenario, rule, engine)
    loaded = auction._market.scenario
    assert loaded
    terminal.notes([*loaded.notices, *auction._rule.notices(loaded.requests.bids)])
    found = auction.audit(samples, seed, requests=requests)
    if json:
        checks = [check.record() for check in found.checks]
        print(to_json(vars(found) | {"rule": loaded.rule, "ok": found.ok, "checks": checks}))
    else:
        views.audit(found, loaded)
    for check in found.checks:
        if not check.ok:
            terminal.warn(f"Check failed, {check.name}: {check.fault}")
    return found.ok
