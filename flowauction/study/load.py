"""A study's TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flowauction.base.errors import at
from flowauction.formats.nominations import read_nominations
from flowauction.formats.reading import toml
from flowauction.formats.reading.files import Inputs, PathLike
from flowauction.formats.scenario import read_scenario
from flowauction.study.study import Study

_PLAIN = ("samples", "seed", "expansion_step", "name")
_AXES = (
    "alpha",
    "reserve_price",
    "demand_scale",
    "value_scale",
    "prior_spread",
    "capacity",
    "rules",
)


def load_study(path: PathLike, *, rule: str | None = None) -> Study:
    """Read a study file, with its scenario and nominations. `rule` replaces the scenario's."""
    path, inputs = Path(path), Inputs()
    keys = toml.read_toml(path, "a study's TOML file", inputs)
    with at(path.name):
        toml.check_keys(keys, ("scenario", "grid", "nominations", *_PLAIN), ("scenario",))
        grid = toml.check_keys(keys.get("grid", {}), _AXES)
        toml.mapping(grid.get("capacity", {}), "capacity")
        inline = isinstance(keys["scenario"], Mapping)
        home = path if inline else toml.path_in(path.parent, keys["scenario"], "scenario")
    described = (
        keys["scenario"] if inline else toml.read_toml(home, "a scenario's TOML file", inputs)
    )
    described = {**described, "rule": rule} if rule else described
    scenario = read_scenario(described, home, inputs, needs_requests="nominations" not in keys)

    options: dict[str, Any] = {"name": path.stem, **grid}
    options |= {key: keys[key] for key in _PLAIN if key in keys}
    if "nominations" in keys:
        with at(f"{path.name}, [nominations]"):
            section = toml.check_keys(
                keys["nominations"], ("file", "folder", "exit_priors"), ("file",)
            )
            file = toml.path_in(path.parent, section["file"], "file")
            folder = toml.text(section["folder"], "folder") if "folder" in section else None
            options["exit_priors"] = toml.mapping(section.get("exit_priors", {}), "exit_priors")
        options["nominations"] = read_nominations(file, folder, inputs)
    with at(path.name):
        toml.text(options["name"], "name")
        return Study(scenario, **options, inputs=inputs.hashes, notices=tuple(inputs.notices))
