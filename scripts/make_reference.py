"""Write docs/reference.md from the docstrings of the public interface.

    python scripts/make_reference.py

It needs griffe, which comes with the extra "test".
"""

import re
from collections.abc import Iterator
from pathlib import Path

import griffe

import flowauction
from flowauction import report

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/reference.md"
INTRODUCTION = """# Reference

Every public name, as `import flowauction` gives it. [Python](python.md) shows them in use. This
page is made from the docstrings by `python scripts/make_reference.py`.
"""
RETURNED = [
    "auction.comparison.Comparison",
    "auction.practice.Practice",
    "auction.offers.offer.Offering",
    "auction.expectation.Expectation",
    "auction.statement.Statement",
    "auction.audit.Audit",
    "verify.cross_check.Verification",
    "verify.checks.Check",
    "gas.pressure.PressureCheck",
    "gas.steady.SteadyState",
    "mechanism.ironing.Ironing",
]
"""The classes of results that users get, but never make."""
NOT_MADE_BY_USERS = {"Outcome", "Setting", "InputError", "SolverError"}
ONLY = {
    "Setting": {"single_item", "k_units", "digital_good", "polytope", "convex"},
    "Scenario": set(),
    "Check": {"name", "residual", "tolerance", "fault", "ok"},
}
"""For classes that also serve the package itself, the members that are public."""
EMPTY = {"dict()": "{}", "_Notices()": "()"}
FOR_THE_PACKAGE = "for the package's own use"


def signature(function: griffe.Function) -> str:
    """The arguments with their defaults, and without their types."""
    arguments = []
    for parameter in function.parameters:
        if parameter.name in ("self", "cls") or parameter.name.startswith("_"):
            continue
        if parameter.kind is griffe.ParameterKind.keyword_only and "*" not in arguments:
            arguments.append("*")
        if parameter.kind is griffe.ParameterKind.var_keyword:
            arguments.append(f"**{parameter.name}")
        elif parameter.default is None:
            arguments.append(parameter.name)
        else:
            default = EMPTY.get(str(parameter.default), str(parameter.default))
            is_plain = "(" not in default.replace("()", "") and not default.isupper()
            arguments.append(f"{parameter.name}={default if is_plain else '…'}")
    return f"({', '.join(arguments)})"


def one_line(text: str) -> str:
    return " ".join(text.split())


def described(text: str, indent: str = "  ") -> str:
    """A description as one line, with each item of a list in it on an indented line."""
    return re.sub(r" - (?=`)", f"\n{indent}- ", one_line(text))


def paragraphs(documented: griffe.Object) -> Iterator[str]:
    """A docstring as Markdown."""
    for section in documented.docstring.parse("google", warnings=False):
        if section.kind.value == "text":
            yield section.value
        elif section.kind.value in ("parameters", "attributes", "other parameters"):
            items = [f"- `{item.name}`: {described(item.description)}" for item in section.value]
            yield "\n".join(items)
        elif section.kind.value == "raises":
            for error in section.value:
                yield f"**Raises** `{error.annotation}`: {one_line(error.description)}"
        elif section.kind.value == "returns":
            yield "**Returns:** " + described(" ".join(p.description for p in section.value), "")
        else:
            raise ValueError(f"{documented.path} has a section {section.kind.value}")


def members(documented: griffe.Class) -> Iterator[griffe.Object]:
    """The public attributes and methods that have a docstring of their own."""
    for name, member in documented.members.items():
        if name.startswith("_") or name not in ONLY.get(documented.name, {name}):
            continue
        if member.docstring and FOR_THE_PACKAGE not in one_line(member.docstring.value):
            yield member


def entry(documented: griffe.Object, name: str, is_made_by_users: bool = True) -> Iterator[str]:
    """The section of one function or class."""
    yield f"### {name}"
    if documented.is_function:
        yield f"`{name}{signature(documented)}`"
    elif is_made_by_users:
        yield f"`{name}{signature(documented['__init__'])}`"
    yield from paragraphs(documented)
    if documented.is_function:
        return
    attributes = [member for member in members(documented) if member.is_attribute]
    if attributes:
        yield "\n".join(f"- `{a.name}`: {described(' '.join(paragraphs(a)))}" for a in attributes)
    for method in (member for member in members(documented) if member.is_function):
        yield f"#### {name}.{method.name}"
        yield f"`{method.name}{signature(method)}`"
        yield from paragraphs(method)


def page() -> str:
    package = griffe.load("flowauction", search_paths=[ROOT])

    def source_of(thing: type) -> griffe.Object:
        return package[f"{thing.__module__.removeprefix('flowauction.')}.{thing.__name__}"]

    parts = [INTRODUCTION.strip(), "## Classes and functions"]
    for name in flowauction.__all__:
        if name != "__version__":
            documented = source_of(getattr(flowauction, name))
            parts += entry(documented, name, is_made_by_users=name not in NOT_MADE_BY_USERS)
    parts.append("## Results that they give")
    for path in RETURNED:
        parts += entry(package[path], package[path].name, is_made_by_users=False)
    parts += ["## Figures and reports", *paragraphs(package["report"])]
    for name in report.__all__:
        parts += entry(source_of(getattr(report, name)), f"report.{name}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
