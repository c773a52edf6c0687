"""Running a study on Dask. Workers get the study and return bytes, so they need no shared disk."""

import logging
import pickle
from collections.abc import Callable, Sequence
from itertools import islice

from flowauction.base.errors import InputError
from flowauction.base.version import VERSION
from flowauction.study.cells import failure, run_cell
from flowauction.study.store import Part
from flowauction.study.study import Cell, Study

UNDER_WAY = 1000


def run_on_cluster(
    study: Study, cells: Sequence[Cell], address: str, keep: Callable[[Part], None]
) -> None:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("flowauction").warning(
                "The scheduler at %s has no workers, so the study waits. Start one with "
                "`dask worker %s`, or stop with Ctrl-C.",
                address,
                address,
            )
        # A task, not scattered data: Dask can make it again when a worker is lost.
        shared = client.submit(_unpack, pickle.dumps(study), VERSION)
        waiting, under_way = iter(cells), {}
        finished = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for cell in islice(waiting, count):
                future = client.submit(_run, shared, *cell, pure=False)
                under_way[future.key] = cell
                finished.add(future)

        submit(UNDER_WAY)
        for future in finished:
            cell = under_way.pop(future.key)
            try:
                part = future.result()
            except Exception as error:
                if client.status != "running":
                    raise InputError(
                        f"the scheduler at {address} was lost. Run the same command to resume."
                    ) from None
                part = failure(study, cell, f"{type(error).__name__}: {error}")
            keep(part)
            submit(1)


def _unpack(data: bytes, version: str) -> Study:
    if version != VERSION:
        raise InputError(f"a worker has flowauction {VERSION}, not {version}. Install the same.")
    study: Study = pickle.loads(data)
    return study


def _run(study: Study, number: int, nomination: str, capacity: str, *numbers: float) -> Part:
    return run_cell(study, Cell(number, nomination, capacity, *numbers))
