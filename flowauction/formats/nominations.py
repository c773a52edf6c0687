"""GasLib nominations: one `.scn` file, a folder of them, or a zip."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from flowauction.base.errors import InputError, Problems, at, check_choice, listing
from flowauction.base.numbers import amount
from flowauction.formats.reading import xml
from flowauction.formats.reading.files import ZIP, Archive, Inputs, PathLike
from flowauction.formats.reading.xml import FLOW, POWER, PRESSURE, Element, Units
from flowauction.network.nomination import Nomination


def load_nominations(path: PathLike, folder: str | None = None) -> list[Nomination]:
    """`folder` picks among the folders of a zip; it is needed only if they are not versions."""
    return read_nominations(Path(path), folder, Inputs())


def read_nominations(path: Path, folder: str | None, inputs: Inputs) -> list[Nomination]:
    problems, found = Problems(), []
    for name, data in _files(path, folder, inputs):
        with problems.catch():
            root = xml.parse(data, name, "boundaryValue", "a GasLib .scn file", inputs)
            scenarios = list(root.all("scenario"))
            if not scenarios:
                raise InputError(f"{name} has no <scenario>. Add one.")
            for scenario in scenarios:
                with at(scenario.place(name)):
                    title = scenario.text("id") if scenarios[1:] else PurePosixPath(name).stem
                found.append(_nomination(scenario, title, name, inputs))
    for title, count in Counter(nomination.name for nomination in found).items():
        if count > 1:
            problems.add(f'{path.name}: duplicate nomination "{title}". Give each its own name.')
    problems.check()
    if not found:
        raise InputError(f"{path} holds no .scn file. Give one, or a folder or zip of them.")
    return found


def _files(path: Path, folder: str | None, inputs: Inputs) -> Iterator[tuple[str, bytes]]:
    if path.is_dir():
        for file in sorted((path / (folder or "")).glob("*")):
            if file.suffix.lower() == ".scn" and not file.name.startswith("._"):
                yield file.name, inputs.read(file)
        return
    data = inputs.read(path)
    if not data.startswith(ZIP):
        yield path.name, data
        return
    archive = Archive(path.name, data)
    members = [PurePosixPath(member) for member in archive.members(".scn")]
    folders = sorted({str(member.parent) for member in members})
    if folder is None and len(folders) > 1:
        # GasLib keeps outdated nominations beside the current ones, as NAME and NAME-v2.
        if len({re.sub(r"-v\d$", "", name) for name in folders}) > 1:
            raise InputError(
                f"{path.name} has nominations in several folders: {listing(folders)}. "
                "Choose one with folder."
            )
        folder = folders[-1]
        inputs.notice(f"{path.name}: using {folder}, the latest of {listing(folders)}.")
    if folder is not None:
        with at(path.name):
            check_choice("folder", folder := folder.rstrip("/"), folders)
    for member in archive.members(".scn"):
        if folder in (None, str(PurePosixPath(member).parent)):
            yield PurePosixPath(member).name, archive.read(member)


def _nomination(scenario: Element, title: str, file: str, inputs: Inputs) -> Nomination:
    flows: dict[str, dict[str, tuple[float, float]]] = {"entry": {}, "exit": {}}
    pressures, problems, powers = {}, Problems(), list[str]()
    for node in scenario.all("node"):
        with problems.catch(node.place(file)):
            name, kind = node.text("id"), node.text("type")
            check_choice("type", kind, flows)
            if any(name in known for known in flows.values()):
                raise InputError("it is there twice. Remove one.")
            powers += [name] * (any(node.all("power")) and not any(node.all("flow")))
            by_power = powers[-1:] == [name]
            flows[kind][name] = _range(node, *(("power", POWER) if by_power else ("flow", FLOW)))
            if flows[kind][name][1] == math.inf:
                raise InputError('it has no most flow. Add a <flow> with bound "both" or "upper".')
            if any(node.all("pressure")):
                pressures[name] = _range(node, "pressure", PRESSURE)
    problems.check()
    if backwards := [name for side in flows.values() for name, (_, q) in side.items() if q < 0]:
        inputs.notice(
            f"{file}: negative flows run the other way, at {listing(backwards, 3)}. "
            "A study makes no requests of them."
        )
    return Nomination(title, flows["entry"], flows["exit"], pressures, tuple(powers))


def _range(node: Element, tag: str, units: Units) -> tuple[float, float]:
    least, most = 0.0, math.inf
    for element in node.all(tag):
        bound, value = element.text("bound"), element.measure(units, signed=True)
        if (tag, bound) == ("flow", "both") and value < -1e-9 and len(list(node.all(tag))) == 1:
            return (-amount(-value, tag),) * 2
        value = amount(value, tag) if abs(value) > 1e-9 else 0.0  # GasLib has zeros such as -1e-14
        check_choice("bound", bound, ("both", "lower", "upper"))
        least = least if bound == "upper" else max(least, value)
        most = most if bound == "lower" else min(most, value)
    if least > most:
        raise InputError(f"its least {tag}, {least:g}, is above its most, {most:g}. Correct one.")
    return least, most
