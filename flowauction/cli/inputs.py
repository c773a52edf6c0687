"""Commands about input files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flowauction.cli.opening import open_auction
from flowauction.cli.options import Everything, Json, NetworkFile, ScenarioFile


def init(folder: Annotated[Path, Argument(metavar="DIR", help="Made if it is not there.")]) -> bool:
    """Write a small scenario to start from."""
    from importlib.resources import files

    from flowauction import InputError
    from flowauction.cli import terminal
    from flowauction.formats.reading.files import write_all

    starter = files("flowauction.cli").joinpath("starter").iterdir()
    planned = {folder / file.name: file.read_bytes() for file in starter if file.is_file()}
    if taken := sorted(path.name for path in planned if path.exists() or path.is_symlink()):
        raise InputError(f"{folder} already has {', '.join(taken)}. Choose another folder.")
    write_all(planned, ())
    terminal.say(f"Wrote {', '.join(sorted(path.name for path in planned))} in {folder}")
    terminal.say(f"Next: flowauction run {folder / 'scenario.toml'}")
    return True


def validate(scenario: ScenarioFile) -> bool:
    """List all the problems of a scenario or a study."""
    from flowauction.cli import terminal
    from flowauction.formats.reading.files import Inputs
    from flowauction.formats.reading.toml import read_toml

    if "scenario" in read_toml(scenario, "a TOML file", Inputs()):
        from flowauction import load_study

        study = load_study(scenario)
        terminal.notes([*study.notices, *study.scenario.notices])
        terminal.say(f"{scenario.name} is a valid study. Cells: {len(study.cells()):,}.")
        return True
    auction = open_auction(scenario, None)
    loaded = auction._market.scenario
    assert loaded
    terminal.notes([*loaded.notices, *auction._rule.notices(loaded.requests.bids)])
    if loaded.requests.bids is None:
        terminal.notes(['The requests have no column "bid": they can be simulated, but not run.'])
    terminal.say(
        f"{scenario.name} is valid. Nodes: {len(loaded.network.nodes):,}. "
        f"Requests: {len(loaded.requests):,}. Priors: {len(loaded.priors):,}."
    )
    return True


def network(file: NetworkFile, json: Json = False, everything: Everything = False) -> bool:
    """Summarise a network and its capacities."""
    import networkx as nx

    from flowauction import load_network
    from flowauction.cli import terminal, views
    from flowauction.formats.results import to_json
    from flowauction.gas.capacity import shut_by_pressure
    from flowauction.gas.pressure import warnings, why_no_pressure

    loaded = load_network(file)
    parts = nx.number_connected_components(loaded.skeleton)
    checked = not why_no_pressure(loaded)
    stations = [arc.ends for arc in loaded.arcs if arc.station]
    zones = nx.connected_components(nx.restricted_view(loaded.skeleton, [], stations))
    found = {
        "name": loaded.name,
        "unit": loaded.unit,
        "nodes": len(loaded.nodes),
        "arcs": len(loaded.arcs),
        "parts": parts,
        "cycles": len(loaded.arcs) - len(loaded.nodes) + parts if loaded.cycle else 0,
        "zones": sorted(map(len, zones))[::-1] if checked else [],
        "edges": [
            {
                "id": e.id,
                "from": e.tail,
                "to": e.head,
                "kind": e.kind,
                "capacity": e.capacity,
                "origin": e.origin,
            }
            for e in (*loaded.edges, *loaded.node_edges())
        ],
    }
    shut = shut_by_pressure(loaded, {arc.ends for arc in loaded.arcs})
    terminal.notes([*loaded.notices, *shut, *(warnings(loaded) if checked else ())])
    if json:
        print(to_json(found))
    else:
        views.network(loaded, found, everything)
    return True


def check(
    network: NetworkFile,
    nominations: Annotated[
        Path, Argument(metavar="NOMINATIONS", help="A GasLib .scn file, a folder or a zip.")
    ],
    folder: Annotated[str | None, Option(metavar="NAME", help="Which folder of the zip.")] = None,
    json: Json = False,
    everything: Everything = False,
) -> bool:
    """Test nominations against directions, limits and pressure."""
    from flowauction import check_nominations, load_network
    from flowauction.cli import terminal, views
    from flowauction.formats.nominations import read_nominations
    from flowauction.formats.reading.files import Inputs
    from flowauction.formats.results import to_json
    from flowauction.gas.nominations import FAULTS
    from flowauction.gas.pressure import warnings, why_no_pressure, why_unproven

    loaded, inputs = load_network(network), Inputs()
    found = check_nominations(loaded, read_nominations(nominations, folder, inputs))
    why = None if loaded.cycle else why_no_pressure(loaded)
    notes = (
        [f"Pressure is not checked: {why}."] if why else [] if loaded.cycle else warnings(loaded)
    )
    if not why and (why := why_unproven(loaded)):
        notes.append(f"A pass on pressure is not shown: {why}.")
    terminal.notes([*loaded.notices, *inputs.notices, *notes])
    failures = {kind: int((found[kind] != "").sum()) for kind in FAULTS}
    if json:
        rows = found.reset_index()
        print(to_json({"ok": found["ok"].all(), "failures": failures, "nominations": rows}))
    else:
        views.nominations(found, failures, everything)
    return bool(found["ok"].all())
