"""Runs the cells of a study that are still to do, on this machine's cores or on a cluster."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Lock

from flowauction.auction.sampling import thread_count
from flowauction.base.arguments import as_path, wrong_type
from flowauction.base.watch import Watch
from flowauction.formats.reading.files import PathLike
from flowauction.study.cells import run_cell
from flowauction.study.grid import Cell
from flowauction.study.result import StudyResult, load_into_memory, load_study_result
from flowauction.study.store import Store
from flowauction.study.study import Study
from flowauction.study.tables import PackedCell

_CELLS_QUEUED_PER_THREAD = 2
"""Enough that no thread waits for work, while a large grid is not queued all at once."""


def run_study(
    study: Study,
    out: PathLike | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Run every cell of a study, and return the tables of results.

    The numbers are the same, bit for bit, on any number of threads and after a resume. A cell
    that fails does not stop the others: it is listed in the result's `failures`.

    Args:
        study: A `Study`, made directly or by `load_study`.
        out: The folder that keeps the results, for `load_study_result` to open later. If it holds
            part of the same study, only the cells that are missing or failed are run. Without a
            folder, the results are kept in memory alone.
        threads: How many threads to use on this machine. By default, one for each core.
        scheduler: The address of a Dask scheduler, such as "tcp://127.0.0.1:8786". Its workers
            then run the cells.
        progress: A function that is called with the number of cells done and their total, at the
            start and after each cell.

    Raises:
        InputError: An argument is wrong, `out` holds another study, or the scheduler is lost or
            does not answer.
    """
    if not isinstance(study, Study):
        raise wrong_type("study", study, "a Study, from Study(scenario, ...) or load_study")
    scheduler = getattr(scheduler, "scheduler_address", scheduler)  # of a Dask cluster object
    if scheduler is not None and not isinstance(scheduler, str):
        raise wrong_type("scheduler", scheduler, 'an address, such as "tcp://127.0.0.1:8786"')
    if progress is not None and not callable(progress):
        raise wrong_type("progress", progress, "a function of the cells done and their total")
    threads = thread_count(threads)
    if out is None:
        with TemporaryDirectory() as temporary:
            _complete(study, Path(temporary), threads, scheduler, progress)
            return load_into_memory(Path(temporary))
    folder = as_path(out, "out", "a folder")
    _complete(study, folder, threads, scheduler, progress)
    return load_study_result(folder)


def _complete(
    study: Study,
    folder: Path,
    threads: int,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> None:
    """Run the cells that the folder does not hold yet, and write the study's tables there."""
    store = Store(folder, study)
    cells = study.cells()
    pending = [cell for cell in cells if not store.has(cell)]
    done = len(cells) - len(pending)
    counting = Lock()

    def keep(packed: PackedCell) -> None:
        nonlocal done
        store.add(packed)
        with counting:
            done += 1
            if progress:
                progress(done, len(cells))

    if progress:
        progress(done, len(cells))
    if pending and scheduler:
        from flowauction.study.cluster import run_on_cluster

        run_on_cluster(study, pending, scheduler, keep)
    elif pending:
        _run_on_threads(study, pending, threads, keep)
    store.join(cells)


def _run_on_threads(
    study: Study, cells: Sequence[Cell], threads: int, keep: Callable[[PackedCell], None]
) -> None:
    """Run cells side by side, and pass each result to `keep`. Ctrl-C stops them all."""
    threads_per_cell = max(1, threads // len(cells))
    stopping = Event()

    def stop_if_asked(_draws: int) -> None:
        if stopping.is_set():
            raise KeyboardInterrupt

    def run_and_keep(cell: Cell) -> None:
        keep(run_cell(study, cell, threads_per_cell, progress=stop_if_asked))

    running: set[Future[None]] = set()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for cell in cells:
                running.add(pool.submit(run_and_keep, cell))
                running = _wait_until_at_most(_CELLS_QUEUED_PER_THREAD * threads, running)
            _wait_until_at_most(0, running)
        except KeyboardInterrupt:
            Watch.interrupt_all()
            raise
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)


def _wait_until_at_most(count: int, running: set[Future[None]]) -> set[Future[None]]:
    """Wait until at most `count` tasks are unfinished, and return those. Any error is raised."""
    while len(running) > count:
        finished, running = wait(running, return_when=FIRST_COMPLETED)
        for future in finished:
            future.result()
    return running
