"""Compiled code, and the cores that run it."""

import os
from collections.abc import Callable
from typing import Any

# `_load_sooner` reaches into Numba, so it is used only with the releases that it was tested on.
_KNOWN_NUMBA = ("0.68",)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with Numba, without the GIL, and keep the machine code between runs."""
    from numba import __version__, njit

    try:
        dispatcher = njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        return njit(nogil=True, error_model="numpy")(function)
    if __version__.startswith(_KNOWN_NUMBA) and hasattr(dispatcher, "_cache"):
        _load_sooner(dispatcher._cache)
    return dispatcher


def _load_sooner(cache: Any) -> None:
    """Numba readies its whole compiler, and imports SciPy, before it reads machine code from its
    cache. That is a quarter of a `solve`, and the code needs only Numba's memory manager."""
    from numba.core.runtime import rtsys

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload


def usable_cores() -> int:
    """The cores this process may use. HCVPOLICY_THREADS lowers the count."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("HCVPOLICY_THREADS", "")
    return max(1, min(cores or 1, int(limit)) if limit.isdecimal() else cores or 1)
