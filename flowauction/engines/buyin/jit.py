"""How the kernel is compiled and cached."""

import hashlib
import logging
import pickle
import time
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from flowauction.base.watch import Watch

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices a change to a function's own file, but not to the files that it calls into.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]


# The kernel allocates nothing, so it does without reference counts (_nrt).
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Cache(FunctionCache):  # type: ignore[misc]
    """One that is damaged, such as by a full disk, is made again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (EOFError, pickle.UnpicklingError):
            self.flush()
            return None


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It is cached, and releases the GIL."""
    function.__qualname__ += f"_{_SOURCES}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if numba.config.DISABLE_JIT:
        return function
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:
        _Notice.sequel = "No folder can keep it; set NUMBA_CACHE_DIR to one that you can write to."
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that only the kernel calls."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells the user, once, why the first run is slow."""

    sequel = "Later runs start at once."
    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].__module__.startswith(__package__):
            self.given = True
            logging.getLogger("flowauction").warning(
                "Compiling the buy-in kernel, which takes some seconds. %s", self.sequel
            )

    def on_end(self, compilation: Any) -> None:
        pass


class _OffTheClock(event.Listener):  # type: ignore[misc]
    """Keeps the time in which Numba compiles, or loads its cache, out of every time limit.

    It holds one lock for all of that. Calls nest, and other threads wait for the lock.
    """

    def __init__(self) -> None:
        self.depth, self.began, self.counting = 0, 0.0, Lock()

    def on_start(self, _: Any) -> None:
        with self.counting:
            if not self.depth:
                self.began = time.monotonic()
            self.depth += 1

    def on_end(self, _: Any) -> None:
        with self.counting:
            self.depth -= 1
            if not self.depth:
                Watch.excuse(time.monotonic() - self.began)


event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", _OffTheClock())
