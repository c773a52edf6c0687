"""Reads GasLib nominations from one `.scn` file, a folder of them, or a zip."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from flowauction.base.arguments import as_path, wrong_type
from flowauction.base.errors import InputError, Problems, at, check_choice, listing
from flowauction.base.numbers import amount
from flowauction.formats.reading import xml
from flowauction.formats.reading.files import ZIP, Archive, Inputs, PathLike
from flowauction.formats.reading.xml import FLOW, POWER, PRESSURE, Element, Units
from flowauction.network.nomination import Nomination

_LARGEST_ZERO = 1e-9
"""A bound no larger than this, in its own unit, is 0. GasLib has zeros such as -1e-14."""

_Range = tuple[float, float]
"""The least and the most."""


def load_nominations(path: PathLike, folder: str | None = None) -> list[Nomination]:
    """Read GasLib nominations: what each entry supplies and each exit takes.

    Args:
        path: A GasLib `.scn` file, a folder of them, or a zip.
        folder: The name of the folder to read within the zip, or within the folder `path`.
            A zip needs it only if it has nominations in several folders. Of folders that are
            versions, such as `NAME` and `NAME-v2`, the latest is read by default.

    Returns:
        The nominations, for `check_nominations` and `Study`. Each has a `name`: that of its
        file, or its id if the file holds several. Its `entries`, `exits` and `pressures` give
        the least and the most by node, with flows in 1000 m³/h and pressures in bar. The nodes
        in its `powers` have their flows in kW instead.

    Raises:
        InputError: There is no nomination, or one is faulty. The message lists the faults.
    """
    source = as_path(path, "path", "a GasLib .scn file, or of a folder or zip of them")
    if folder is not None and not isinstance(folder, str):
        raise wrong_type("folder", folder, "a folder's name as text, or leave it out")
    return read_nominations(source, folder, Inputs())


def read_nominations(path: Path, folder: str | None, inputs: Inputs) -> list[Nomination]:
    """The nominations at `path`, as `load_nominations` reads them. `inputs` records the files."""
    problems = Problems()
    nominations = []
    for file_name, data in _scn_files(path, folder, inputs):
        with problems.catch():
            for nomination in _nominations_in(data, file_name, inputs):
                nominations.append(nomination)
    for name, count in Counter(nomination.name for nomination in nominations).items():
        if count > 1:
            problems.add(f'{path.name}: duplicate nomination "{name}". Give each its own name.')
    problems.check()
    if not nominations:
        raise InputError(f"{path} holds no .scn file. Give one, or a folder or zip of them.")
    return nominations


def _scn_files(path: Path, folder: str | None, inputs: Inputs) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file of nominations at `path`."""
    if path.is_dir():
        for file in sorted((path / (folder or "")).glob("*")):
            is_macos_metadata = file.name.startswith("._")
            if file.suffix.lower() == ".scn" and not is_macos_metadata:
                yield file.name, inputs.read(file)
        return
    data = inputs.read(path)
    if data.startswith(ZIP):
        yield from _zipped_files(Archive(path.name, data), folder, inputs)
    else:
        yield path.name, data


def _zipped_files(
    archive: Archive, folder: str | None, inputs: Inputs
) -> Iterator[tuple[str, bytes]]:
    """The name and content of each `.scn` file in one folder of a zip."""
    members = archive.members(".scn")
    folders = sorted({_folder_of(member) for member in members})
    if folder is None and len(folders) > 1:
        folder = _latest_version(folders, archive.name)
        inputs.notice(f"{archive.name}: using {folder}, the latest of {listing(folders)}.")
    if folder is not None:
        folder = folder.rstrip("/")
        with at(archive.name):
            check_choice("folder", folder, folders)
        members = [member for member in members if _folder_of(member) == folder]
    for member in members:
        yield PurePosixPath(member).name, archive.read(member)


def _folder_of(member: str) -> str:
    return str(PurePosixPath(member).parent)


def _latest_version(folders: list[str], zip_name: str) -> str:
    """The last of some sorted folders, if all are versions of one.

    GasLib keeps outdated nominations beside the current ones, as NAME and NAME-v2.
    """
    unversioned = {re.sub(r"-v\d$", "", name) for name in folders}
    if len(unversioned) > 1:
        raise InputError(
            f"{zip_name} has nominations in several folders: {listing(folders)}. "
            "Choose one with folder."
        )
    return folders[-1]


def _nominations_in(data: bytes, file_name: str, inputs: Inputs) -> Iterator[Nomination]:
    """The nominations of one file. A single one is named after the file, and several by id."""
    root = xml.parse(data, file_name, "boundaryValue", "a GasLib .scn file", inputs)
    scenarios = list(root.all("scenario"))
    if not scenarios:
        raise InputError(f"{file_name} has no <scenario>. Add one.")
    for scenario in scenarios:
        with at(scenario.place(file_name)):
            name = scenario.text("id") if len(scenarios) > 1 else PurePosixPath(file_name).stem
        yield _nomination(scenario, name, file_name, inputs)


def _nomination(scenario: Element, name: str, file_name: str, inputs: Inputs) -> Nomination:
    """The nomination that a `<scenario>` element states."""
    entries: dict[str, _Range] = {}
    exits: dict[str, _Range] = {}
    flows_by_kind = {"entry": entries, "exit": exits}
    pressures = {}
    stated_as_power = []
    problems = Problems()
    for node in scenario.all("node"):
        with problems.catch(node.place(file_name)):
            node_id = node.text("id")
            kind = node.text("type")
            check_choice("type", kind, flows_by_kind)
            if node_id in entries or node_id in exits:
                raise InputError("it is there twice. Remove one.")
            if _has(node, "power") and not _has(node, "flow"):
                stated_as_power.append(node_id)
                least, most = _range(node, "power", POWER)
            else:
                least, most = _range(node, "flow", FLOW)
            flows_by_kind[kind][node_id] = least, most
            if most == math.inf:
                raise InputError('it has no most flow. Add a <flow> with bound "both" or "upper".')
            if _has(node, "pressure"):
                pressures[node_id] = _range(node, "pressure", PRESSURE)
    problems.check()

    backwards = [node_id for node_id, (_, most) in (entries | exits).items() if most < 0]
    if backwards:
        inputs.notice(
            f"{file_name}: negative flows run the other way, at {listing(backwards, 3)}. "
            "A study makes no requests of them."
        )
    return Nomination(
        name=name, entries=entries, exits=exits, pressures=pressures, powers=tuple(stated_as_power)
    )


def _has(node: Element, tag: str) -> bool:
    return any(node.all(tag))


def _range(node: Element, tag: str, units: Units) -> _Range:
    """The least and the most that a node's `tag` elements allow together.

    Only a flow that is fixed by a single element may be negative.
    """
    elements = list(node.all(tag))
    least, most = 0.0, math.inf
    for element in elements:
        bound = element.text("bound")
        value = element.measure(units, signed=True)
        is_fixed_flow = tag == "flow" and bound == "both" and len(elements) == 1
        if is_fixed_flow and value < -_LARGEST_ZERO:
            backward_flow = amount(-value, tag)
            return -backward_flow, -backward_flow
        value = amount(value, tag) if abs(value) > _LARGEST_ZERO else 0.0
        check_choice("bound", bound, ("both", "lower", "upper"))
        if bound in ("both", "lower"):
            least = max(least, value)
        if bound in ("both", "upper"):
            most = min(most, value)
    if least > most:
        raise InputError(f"its least {tag}, {least:g}, is above its most, {most:g}. Correct one.")
    return least, most
