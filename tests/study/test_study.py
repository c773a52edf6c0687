import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace

import pandas as pd
import pytest
from helpers import SCENARIOS, cli, copy_examples, refusal, scenario, shipped
from pandas.testing import assert_frame_equal

import flowauction as fa

TABLES = ("summary", "bidders", "edges", "expansions")
LONG = f"""
scenario = '{SCENARIOS / "winter-peak.toml"}'
samples = 1200
seed = 5
expansion_step = 50
[grid]
alpha = [0, 0.2, 0.4, 0.6, 0.8, 1]
demand_scale = [1, 1.1, 1.2, 1.3]
rules = ["vcg", "posted"]
"""


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """A study of 24 cells, and its result on one thread."""
    path = tmp_path_factory.mktemp("long") / "study.toml"
    path.write_text(LONG)
    return path, fa.run_study(fa.load_study(path), threads=1)


def assert_identical(one, other):
    for table in TABLES:
        assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


def start(stack, module, *arguments, **options):
    process = subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **options)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def wait_for(condition, process):
    deadline = time.monotonic() + 180
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def finished(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("cells/*.parquet")}


def test_two_threads_give_the_same_bits(long):
    assert_identical(fa.run_study(fa.load_study(long[0]), threads=2), long[1])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_stopped_run_resumes_and_repeats_nothing(long, tmp_path, stop, status):
    command = "sweep", long[0], "--out", tmp_path
    with ExitStack() as stack:
        run = start(
            stack,
            "flowauction",
            *command,
            stderr=subprocess.PIPE,
            # A shell that runs the tests in the background would have the signal ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_for(lambda: len(finished(tmp_path)) >= 2, run)
        run.send_signal(getattr(signal, stop))
        assert b"Traceback" not in run.communicate()[1] and run.returncode == status
    kept = finished(tmp_path)
    assert len(kept) < 24
    assert "not finished" in refusal("report", tmp_path, "--out", tmp_path / "r.pdf")
    resumed = cli(*command)
    assert resumed.exit_code == 0 and f"{len(kept)} of 24 cells done" in resumed.stderr
    assert kept.items() <= finished(tmp_path).items()
    assert_identical(fa.load_study_result(tmp_path), long[1])


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bits(long, tmp_path):
    distributed = pytest.importorskip("distributed")
    file, out = tmp_path / "scheduler.json", tmp_path / "out"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:
        scheduler = start(stack, "dask", "scheduler", *local, "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address, workers = json.loads(file.read_text())["address"], []
        for name in "ab":
            (tmp_path / name).mkdir()
            options = *local, "--nthreads", 1, "--no-nanny"
            workers.append(start(stack, "dask", "worker", address, *options, cwd=tmp_path / name))
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        run = start(stack, "flowauction", "sweep", long[0], "--out", out, "--scheduler", address)
        wait_for(lambda: len(finished(out)) >= 3, run)
        workers[0].kill()
        assert len(finished(out)) < 24
        assert run.wait(180) == 0
    assert_identical(fa.load_study_result(out), long[1])


def test_the_folder_holds_parquet_a_summary_and_a_manifest(tmp_path):
    result = fa.run_study(fa.Study(shipped("tiny"), samples=50, seed=3, alpha=[0, 1]), tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"]) == (2, 3)
    assert manifest["version"] == fa.__version__ and len(manifest["inputs"]["tiny.csv"]) == 64
    assert_frame_equal(pd.read_parquet(tmp_path / "bidders.parquet"), result.bidders)
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary["revenue"]) == pytest.approx(list(result.summary["revenue"]))


def test_changed_inputs_are_not_mixed_in(tmp_path):
    folder = copy_examples(tmp_path)
    (folder / "s.toml").write_text('scenario = "tiny.toml"\nsamples = 10\n')
    command = "sweep", folder / "s.toml", "--out", tmp_path / "out"
    assert cli(*command).exit_code == 0
    with pytest.raises(fa.InputError, match="differs in: seed"):
        fa.run_study(replace(fa.load_study(folder / "s.toml"), seed=9), tmp_path / "out")
    with (folder / "tables/tiny-requests.csv").open("a") as file:
        file.write("late,entry,hub,1,5,any\n")
    assert "differs in: tiny-requests.csv" in refusal(*command)


def test_a_failing_cell_is_recorded_and_the_rest_go_on(tmp_path):
    folder = copy_examples(tmp_path)
    days = tmp_path / "networks/vestmark-week.scn"
    days.write_text(days.read_text().replace('"Aldby"', '"Atlantis"', 1))
    run = cli("sweep", folder / "week-study.toml", "--out", tmp_path / "out")
    result = fa.load_study_result(tmp_path / "out")
    assert run.exit_code == 1 and "Failed cells: 1" in run.stderr
    assert list(result.failures["nomination"]) == ["day-1"]
    assert 'unknown node "Atlantis"' in result.failures["error"].item()
    optimal = result.summary.query("rule == 'optimal'")["revenue"]
    assert optimal.count() == 6 and result.frontier()["revenue"].item() == pytest.approx(
        optimal.mean()
    )


def test_the_grid_by_hand():
    study = fa.Study(
        scenario([("a", "b", 10)], [("x", "a", "b", 4, 3)]),
        samples=2,
        demand_scale=[1, 2],
        reserve_price=[0, 5],
        capacity={"normal": {}, "outage": {"a-b": 5}},
    )
    found = fa.run_study(study).summary.set_index(["capacity", "demand_scale", "reserve_price"])
    assert found["revenue"][found["revenue"] > 0].to_dict() == {
        ("normal", 1, 0): 12,
        ("normal", 2, 0): 24,
        ("outage", 1, 0): 12,
        ("outage", 2, 0): 15,
    }


def test_pipes_in_series_are_one_bottleneck():
    edges = [("a", "b", 5), ("b", "c", 5), ("c", "d", 6), ("d", "e", 9), ("a", "f", 1)]
    made = scenario(edges, [("x", "a", "e", 20, 3), ("y", "a", "f", 2, 4)])
    found = fa.run_study(fa.Study(made, samples=2, expansion_step=2)).bottlenecks()
    assert found[["edges", "revenue_diff"]].to_numpy().tolist() == [
        ["a-b, b-c, c-d", 6],
        ["a-f", 4],
    ]


def test_the_frontier_trades_welfare_for_revenue(long):
    frontier = long[1].frontier().query("demand_scale == 1")
    assert frontier["welfare"].is_monotonic_decreasing
    assert (
        frontier["revenue"].iloc[-1]
        > frontier["revenue"].iloc[0] + 8 * frontier["revenue_se"].max()
    )


def test_nominations_become_requests_for_what_each_exit_takes():
    study = replace(fa.load_study(SCENARIOS / "week-study.toml"), samples=2, rules=[])
    asked = fa.run_study(study).bidders.groupby(["nomination", "sink"])["demand"].sum()
    for day in study.nominations:
        assert asked[day.name].to_dict() == pytest.approx({n: q for n, (q, _) in day.exits.items()})


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("sample = 5", 'Did you mean "samples"'),
        ("[grid]\nalpha = [2]", "out of range"),
        ("[grid]\nalpha = 1", "Give a list"),
        ('[grid]\nrules = ["vgc"]', 'Did you mean "vcg"'),
        ("[grid.capacity]\nout = { trunc = 0 }", 'Did you mean "trunk"'),
    ],
)
def test_bad_studies(tmp_path, lines, words):
    (tmp_path / "s.toml").write_text(f"scenario = '{SCENARIOS / 'tiny.toml'}'\n{lines}\n")
    assert words in refusal("sweep", tmp_path / "s.toml", "--out", tmp_path / "out")
    assert words in refusal("validate", tmp_path / "s.toml")
    assert not (tmp_path / "out").exists()
