"""Studies as a Python user meets them: wrong arguments, printing, and notebooks."""

import inspect
import shutil
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SCENARIOS, shipped
from pandas.testing import assert_frame_equal

import flowauction as fa

WEEK = ROOT / "networks/vestmark-week.scn"
WRONG_FOR_ANY_ARGUMENT = [object(), b"bytes", 1j, [object()], {1: object()}, np.array(1.0)]
WRONG_FOR_ANY_ARGUMENT.append(pd.DataFrame({"column": range(99)}))


def arguments_of(name):
    return list(inspect.signature(getattr(fa, name)).parameters)


@pytest.fixture(scope="module")
def study():
    return fa.Study(shipped("tiny"), samples=2)


@pytest.fixture(scope="module")
def right_arguments(study):
    """For each public function, the arguments that it cannot do without."""
    return {
        "Study": {"scenario": study.scenario},
        "run_study": {"study": study},
        "compare_rules": {"scenario": study.scenario, "samples": 2},
        "StudyResult": {"folder": ROOT / "tests/stored/study-2"},
        "load_study_result": {"folder": ROOT / "tests/stored/study-2"},
        "load_network": {"path": ROOT / "networks/tiny.csv"},
        "load_nominations": {"path": WEEK},
    }


FUNCTIONS = [
    "Study",
    "run_study",
    "compare_rules",
    "load_study_result",
    "load_network",
    "load_nominations",
]


@pytest.mark.parametrize(
    ("name", "argument"),
    [(name, argument) for name in [*FUNCTIONS, "StudyResult"] for argument in arguments_of(name)],
)
def test_a_wrong_type_is_refused_by_name_with_a_remedy(right_arguments, name, argument):
    for wrong in WRONG_FOR_ANY_ARGUMENT:
        with pytest.raises(fa.InputError, match=r"Give|Write|Choose|Did you") as refused:
            getattr(fa, name)(**right_arguments[name] | {argument: wrong})
        assert argument.removesuffix("s") in str(refused.value)


@pytest.mark.parametrize("argument", sorted(set(arguments_of("Study")) - {"expansion_step"}))
def test_none_is_no_value_for_a_study(study, argument):
    with pytest.raises(fa.InputError, match=f"{argument} is None"):
        replace(study, **{argument: None})


def test_likely_slips_are_told_what_to_give(study, tmp_path):
    days = fa.load_nominations(WEEK)
    slips = {
        "from load_scenario": lambda: fa.Study("tiny.toml"),
        "study is of type Scenario. Give a Study": lambda: fa.run_study(study.scenario),
        "a list from load_nominations": lambda: replace(study, nominations=days[0]),
        r'as in \["vcg"\]': lambda: fa.compare_rules(study.scenario, 2, rules="vcg"),
        "Give a function": lambda: fa.run_study(study, tmp_path / "out", progress=True),
    }
    for remedy, slip in slips.items():
        with pytest.raises(fa.InputError, match=remedy):
            slip()
    assert not (tmp_path / "out").exists()


def test_any_iterable_serves_as_a_list(study):
    varied = replace(study, alpha=iter([0, 1]), demand_scale=np.array([1, 2]))
    assert (varied.alpha, varied.demand_scale) == ((0, 1), (1, 2))
    table = fa.compare_rules(study.scenario, 2, rules=iter(["vcg"]))
    assert list(table.index) == ["optimal", "vcg"]


def test_pairs_serve_as_named_capacities_and_any_collection_as_nominations(study):
    assert replace(study, capacity=[("low", {"trunk": 1})]).capacity == {"low": {"trunk": 1}}
    week = fa.load_study(ROOT / "scenarios/week-study.toml")
    by_name = {day.name: day for day in week.nominations}
    assert replace(week, nominations=by_name.values()).cells() == week.cells()


def test_any_kind_of_number_serves_as_a_number(study):
    plain = replace(study, expansion_step=0.5, capacity={"low": {"trunk": 2.5}})
    exotic = replace(
        study,
        samples=Fraction(2),
        expansion_step=Decimal("0.5"),
        capacity={"low": {"trunk": Decimal("2.5")}},
    )
    assert_frame_equal(fa.run_study(exotic).expansions, fa.run_study(plain).expansions)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_explains_each_argument(name):
    for argument in arguments_of(name):
        assert f" {argument}: " in getattr(fa, name).__doc__


@pytest.mark.parametrize("table", ["summary", "bidders", "edges", "expansions"])
def test_the_docstrings_explain_each_column(study, table):
    explained = fa.StudyResult.__doc__ + getattr(fa.StudyResult, table).__doc__
    for column in getattr(fa.run_study(study), table):
        if not column.startswith("revenue_q"):
            assert f"`{column.removesuffix('_se')}`" in explained


def test_a_study_prints_its_grid(study):
    assert repr(replace(study, alpha=[0, 0.5], rules=["vcg"])).splitlines() == [
        'Study "study": 2 cells of 2 draws',
        "  rules: optimal, vcg",
        "  capacity: base",
        "  demand_scale: 1",
        "  reserve_price: 0",
        "  value_scale: 1",
        "  prior_spread: 0",
        "  alpha: 0, 0.5",
    ]


def test_a_vast_study_prints_within_a_screen():
    vast = replace(
        fa.load_study(SCENARIOS / "week-study.toml"),
        name="long\n" * 999,
        alpha=np.linspace(0, 1, 100),
        capacity={f"{k} {'long' * 99}": {} for k in range(100)},
    )
    printed = repr(vast)
    assert "70,000 cells" in printed and "nominations: 7" in printed
    assert len(printed.splitlines()) <= 10 and len(printed) < 800


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_result_prints_and_shows(version):
    result = fa.load_study_result(ROOT / f"tests/stored/study-{version}")
    assert f": {result.summary['cell'].nunique()} cell" in repr(result)
    assert len(repr(result).splitlines()) <= 10
    assert result._repr_html_().count("<tr>") == len(result.averages())


def test_a_result_prints_though_its_folder_is_gone(study, tmp_path):
    result = fa.run_study(study, tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    assert repr(result).startswith('StudyResult "study": 1 cell of 2 draws')


def test_a_notebook_gets_a_short_table_with_names_as_text(study):
    marked_up = replace(
        study, name="<i>A & B</i>", capacity={"<b>low</b>": {}}, reserve_price=range(30)
    )
    page = fa.run_study(marked_up)._repr_html_()
    assert "&lt;i&gt;A &amp; B&lt;/i&gt;" in page and "&lt;b&gt;low&lt;/b&gt;" in page
    assert "<i>" not in page and "<b>" not in page
    assert "<th>revenue</th>" in page and page.count("<tr>") < 25


def test_a_notebook_is_told_of_failed_cells():
    week = fa.load_study(SCENARIOS / "week-study.toml")
    lacking_priors = replace(week, samples=2, exit_priors={"Corrin": "power"})
    assert "Failed cells, which are left out: 7" in fa.run_study(lacking_priors)._repr_html_()
