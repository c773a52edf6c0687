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

_SOURCE_HASH = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]
"""A hash of this folder's code, which goes into the name of each cached function.

Numba notices a change to a function's own file, but not to the files that it calls into.
"""

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
"""Numba's options. The kernel allocates nothing, so it does without reference counts (`_nrt`)."""


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls. It is cached, and releases the GIL."""
    function.__qualname__ += f"_{_SOURCE_HASH}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if numba.config.DISABLE_JIT:
        return function
    try:
        # Numba has no public way to give a function another kind of cache.
        compiled._cache = _SelfMendingCache(function)  # noqa: SLF001
    except RuntimeError:
        _CompileNotice.advice = (
            "No folder can keep it; set NUMBA_CACHE_DIR to one that you can write to."
        )
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that only the kernel calls."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a step of a kernel function as part of it, which saves a call and compile time."""
    # Numba inlines whatever has these attributes. Unlike with `njit`, Python can still call it.
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    return kernel(function)


def is_compiled(entry: Any) -> bool:
    """Whether an entry point can be called without waiting for the compiler."""
    if numba.config.DISABLE_JIT or entry.overloads:
        return True
    cache = entry._cache  # noqa: SLF001
    return isinstance(cache, _SelfMendingCache) and cache.has_code()


class _SelfMendingCache(FunctionCache):  # type: ignore[misc]
    """A cache of compiled code that is made again if it is damaged, such as by a full disk."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The cached code for a signature, or None if it has to be compiled."""
        try:
            return super().load_overload(signature, context)
        except (EOFError, pickle.UnpicklingError):
            self.flush()
            return None

    def has_code(self) -> bool:
        """Whether it lists any compiled code."""
        try:
            return bool(self._cache_file._load_index())  # noqa: SLF001
        except (EOFError, pickle.UnpicklingError):
            return False


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """A listener that tells the user, once, why a run is slow to start."""

    advice = "Later runs start at once."
    is_given = False

    def on_start(self, compilation: Any) -> None:
        """Give the notice if this is the first of the kernel's functions to be compiled."""
        if not self.is_given and compilation.data["dispatcher"].__module__.startswith(__package__):
            self.is_given = True
            logging.getLogger("flowauction").warning(
                "Compiling the buy-in kernel, which takes some seconds. %s", self.advice
            )

    def on_end(self, compilation: Any) -> None:
        """Do nothing, though Numba requires the method."""


class _CompileTimer(event.Listener):  # type: ignore[misc]
    """A listener that keeps the time in which Numba compiles, or loads, out of every time limit.

    Numba holds one lock for all of that. Calls nest, and other threads wait for the lock.
    """

    def __init__(self) -> None:
        self.depth = 0
        self.began = 0.0
        self.depth_lock = Lock()

    def on_start(self, _: Any) -> None:
        """Start timing, unless Numba's lock is already held or waited for."""
        with self.depth_lock:
            if self.depth == 0:
                self.began = time.monotonic()
            self.depth += 1

    def on_end(self, _: Any) -> None:
        """Excuse the time taken, once nobody holds Numba's lock or waits for it."""
        with self.depth_lock:
            self.depth -= 1
            if self.depth == 0:
                Watch.excuse(time.monotonic() - self.began)


event.register("numba:compile", _CompileNotice())
event.register("numba:compiler_lock", _CompileTimer())
