"""Runs a study on Dask. Workers get the study and return bytes, so they need no shared disk."""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from flowauction.base.errors import InputError
from flowauction.base.version import VERSION
from flowauction.study.cells import failed_cell, run_cell
from flowauction.study.grid import Cell
from flowauction.study.study import Study
from flowauction.study.tables import PackedCell

if TYPE_CHECKING:
    from distributed import Client

MOST_CELLS_UNDER_WAY = 1000
"""Enough to keep the workers busy, and few enough not to swamp the scheduler."""
CONNECT_SECONDS = 15
"""How long a scheduler has to answer before its address counts as wrong."""


def run_on_cluster(
    study: Study, cells: Sequence[Cell], address: str, keep: Callable[[PackedCell], None]
) -> None:
    """Run cells on the workers of the scheduler at `address`, and pass each result to `keep`."""
    with _connect(address) as client:
        from distributed import as_completed

        _warn_if_no_workers(client, address)
        # A task, not scattered data: Dask can make it again when a worker is lost.
        remote_study = client.submit(_unpickle_study, pickle.dumps(study), VERSION)
        waiting = iter(cells)
        under_way = {}
        completed = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for cell in islice(waiting, count):
                future = client.submit(_run_on_worker, remote_study, *cell, pure=False)
                under_way[future.key] = cell
                completed.add(future)

        submit(MOST_CELLS_UNDER_WAY)
        for future in completed:
            cell = under_way.pop(future.key)
            try:
                packed = future.result()
            except Exception as error:
                if client.status != "running":
                    raise InputError(
                        f"the scheduler at {address} was lost. Run the same command to resume."
                    ) from None
                packed = failed_cell(study, cell, f"{type(error).__name__}: {error}")
            keep(packed)
            submit(1)


def _connect(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None


def _warn_if_no_workers(client: Client, address: str) -> None:
    if not client.nthreads():
        logging.getLogger("flowauction").warning(
            "The scheduler at %s has no workers, so the study waits. Start one with "
            "`dask worker %s`, or stop with Ctrl-C.",
            address,
            address,
        )


def _unpickle_study(data: bytes, client_version: str) -> Study:
    """The study, on a worker that has the same release as the client."""
    if client_version != VERSION:
        raise InputError(
            f"a worker has flowauction {VERSION}, not {client_version}. Install the same."
        )
    study: Study = pickle.loads(data)
    return study


def _run_on_worker(study: Study, *cell_fields: Any) -> PackedCell:
    return run_cell(study, Cell._make(cell_fields))
