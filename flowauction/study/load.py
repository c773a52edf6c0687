"""Reading a study's TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flowauction.base.errors import InputError, at
from flowauction.formats.nominations import read_nominations
from flowauction.formats.reading import toml
from flowauction.formats.reading.files import Inputs, PathLike
from flowauction.formats.scenario import read_scenario
from flowauction.formats.scenario_inputs import ScenarioInputs
from flowauction.scenario.scenario import Scenario
from flowauction.study.study import Study

_SETTINGS = ("samples", "seed", "expansion_step", "bidding", "name")
_GRID_AXES = (
    "alpha",
    "reserve_price",
    "demand_scale",
    "value_scale",
    "prior_spread",
    "capacity",
    "rules",
)


def load_study(path: PathLike, *, rule: str | None = None) -> Study:
    """Read a study's TOML file, with its scenario and any nominations.

    Args:
        path: The TOML file, as text or a `Path`. The paths in it are relative to its folder.
        rule: The name of a rule, such as `"vcg"`, to take the place of the scenario's own.

    Returns:
        The checked study, to give to `run_study`. Look at its `notices` and at those of its
        `scenario`.

    Raises:
        InputError: If anything is wrong. Each of its `problems` has a place and a remedy.
    """
    wanted = "a study's TOML file"
    path = toml.as_path(path, wanted)
    if not isinstance(rule, str | None):
        raise InputError(f'rule is of type {type(rule).__name__}. Give a name, such as "vcg".')
    inputs = ScenarioInputs()
    keys = toml.read_toml(path, wanted, inputs)
    with at(path.name):
        known = ("scenario", "grid", "nominations", *_SETTINGS)
        toml.check_keys(keys, known, required=("scenario",))
        grid = toml.check_keys(keys.get("grid", {}), _GRID_AXES)
        toml.mapping(grid.get("capacity", {}), "capacity")
    scenario = _read_its_scenario(keys, path, rule, inputs)

    fields: dict[str, Any] = {"name": path.stem, **grid}
    fields |= {key: keys[key] for key in _SETTINGS if key in keys}
    if "nominations" in keys:
        fields |= _read_nominations_section(keys["nominations"], path, inputs)
    with at(path.name):
        toml.text(fields["name"], "name")
        return Study(scenario, **fields, inputs=inputs.hashes, notices=tuple(inputs.notices))


def _read_its_scenario(
    study_keys: toml.Keys, study_path: Path, rule: str | None, inputs: ScenarioInputs
) -> Scenario:
    """The scenario that a study has as a section of its own file, or names by a path."""
    if isinstance(study_keys["scenario"], Mapping):
        path = study_path
        keys = study_keys["scenario"]
    else:
        with at(study_path.name):
            path = toml.path_in(study_path.parent, study_keys["scenario"], "scenario")
        keys = toml.read_toml(path, "a scenario's TOML file", inputs)
    if rule:
        keys = {**keys, "rule": rule}
    return read_scenario(keys, path, inputs, needs_requests="nominations" not in study_keys)


def _read_nominations_section(section: object, path: Path, inputs: Inputs) -> dict[str, Any]:
    """The fields `nominations` and `exit_priors` of a study."""
    with at(f"{path.name}, [nominations]"):
        keys = toml.check_keys(section, ("file", "folder", "exit_priors"), required=("file",))
        file = toml.path_in(path.parent, keys["file"], "file")
        folder = toml.optional_text(keys, "folder")
        exit_priors = toml.mapping(keys.get("exit_priors", {}), "exit_priors")
    return {"nominations": read_nominations(file, folder, inputs), "exit_priors": exit_priors}
