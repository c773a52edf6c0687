"""Running a study on this machine's cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Lock

from flowauction.auction.sampling import thread_count
from flowauction.base.watch import Watch
from flowauction.formats.reading.files import PathLike
from flowauction.study.cells import run_cell
from flowauction.study.result import StudyResult, load_study_result
from flowauction.study.store import Part, Store
from flowauction.study.study import Cell, Study


def run_study(
    study: Study,
    out: PathLike | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Run the cells that the folder `out` does not hold yet; without one, nothing is kept.

    `scheduler` is the address of a Dask scheduler. `progress` is told the number of cells done
    and their total.
    """
    if out is None:
        with TemporaryDirectory() as folder:
            result = run_study(
                study, folder, threads=threads, scheduler=scheduler, progress=progress
            )
            return result._in_memory()
    count, store, cells = thread_count(threads), Store(Path(out), study), study.cells()
    pending, lock = [cell for cell in cells if not store.has(cell)], Lock()
    done = len(cells) - len(pending)

    def keep(part: Part) -> None:
        nonlocal done
        store.add(part)
        with lock:
            done += 1
            if progress:
                progress(done, len(cells))

    if progress:
        progress(done, len(cells))
    if pending and scheduler:
        from flowauction.study.cluster import run_on_cluster

        run_on_cluster(study, pending, scheduler, keep)
    elif pending:
        _run_here(study, pending, count, keep)
    store.join(cells)
    return load_study_result(out)


def _run_here(
    study: Study, cells: Sequence[Cell], threads: int, keep: Callable[[Part], None]
) -> None:
    stopping = Event()

    def heed(_: int) -> None:
        if stopping.is_set():
            raise KeyboardInterrupt

    def work(cell: Cell) -> None:
        keep(run_cell(study, cell, max(1, threads // len(cells)), heed))

    running: set[Future[None]] = set()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for number, cell in enumerate(cells, 1):
                running.add(pool.submit(work, cell))
                while len(running) > (2 * threads if number < len(cells) else 0):
                    finished, running = wait(running, return_when=FIRST_COMPLETED)
                    for future in finished:
                        future.result()
        except KeyboardInterrupt:
            Watch.interrupt_all()
            raise
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
