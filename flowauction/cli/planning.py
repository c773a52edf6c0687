"""Commands for before there are any bids."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flowauction.cli.options import (
    RULE_NAMES,
    Everything,
    Json,
    RuleName,
    ScenarioFile,
    Seed,
    Threads,
)


def simulate(
    scenario: ScenarioFile,
    samples: Annotated[int, Option(help="How many profiles of values to draw.")] = 10_000,
    seed: Seed = 0,
    quantile: Annotated[
        list[float] | None, Option(help="A quantile of revenue, such as 0.05. May be repeated.")
    ] = None,
    rule: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"Compare with {RULE_NAMES}. May be repeated."),
    ] = None,
    value_scale: Annotated[
        float,
        Option(help="True values are this many times those drawn, as if the priors were off."),
    ] = 1.0,
    threads: Threads = None,
    json: Json = False,
    everything: Everything = False,
) -> bool:
    """Expected results, with values drawn from the priors."""
    from flowauction import Auction, load_scenario
    from flowauction.auction.sampling import Plan
    from flowauction.cli import terminal, views
    from flowauction.formats.results import to_json
    from flowauction.rules import caveats
    from flowauction.study.rule_comparison import side_by_side

    loaded = load_scenario(scenario)
    if rule and loaded.rule == "optimal" and loaded.alpha is None:
        loaded = replace(loaded, rule=rule[0])  # the default rule is not set up, so this one leads
    levels, rules = quantile or (), None
    if rule:
        found, table = side_by_side(
            loaded, rule, Plan(samples, seed, levels, threads, None, value_scale)
        )
        rules = table.reset_index()
    else:
        found = Auction(loaded).expect(
            samples, seed, quantiles=levels, threads=threads, value_scale=value_scale
        )
    notices = [*loaded.notices, *caveats([loaded.rule, *(rule or ())])]
    if value_scale != 1 or loaded.true_priors:
        source = "true_priors" if loaded.true_priors else "the priors"
        times = f"{value_scale:g} times those " * (value_scale != 1)
        notices.append(f"Values are {times}drawn from {source}.")
    terminal.notes(notices)
    if json:
        names = "revenue", "revenue_se", "welfare", "welfare_se", "samples", "quantiles", "edges"
        more = {
            "rule": loaded.rule,
            "seed": seed,
            "value_scale": value_scale,
            "bidders": found.bidders.reset_index(),
            "rules": rules,
            "notices": notices,
        }
        print(to_json({name: getattr(found, name) for name in names} | more))
    else:
        views.expectation(found, loaded, everything)
        if rules is not None:
            views.rules(rules, loaded.labels, everything)
    return True


def sweep(
    study: Annotated[Path, Argument(metavar="STUDY", help="A study's TOML file.")],
    out: Annotated[Path, Option(metavar="DIR", help="Where results go, or are resumed from.")],
    rule: RuleName = None,
    threads: Threads = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    everything: Everything = False,
) -> bool:
    """Run a grid of simulations. The same command resumes it."""
    from typer import Exit

    from flowauction import load_study, run_study
    from flowauction.cli import terminal, views
    from flowauction.rules import caveats

    loaded = load_study(study, rule=rule)
    terminal.notes([*loaded.notices, *loaded.scenario.notices, *caveats(loaded.rules)])
    try:
        with terminal.progress("cells") as progress:
            result = run_study(loaded, out, threads=threads, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        terminal.warn(f"Stopped. Finished cells are kept in {out}; the same command resumes.")
        raise Exit(130) from None
    views.study(result, everything)
    terminal.say(f"\nResults are in {out}")
    if failed := len(result.failures):
        terminal.warn(f"Failed cells: {failed:,}. The same command tries them again.")
    return not failed
