"""Compiled code, and the cores that run it."""

import os
from collections.abc import Callable
from typing import Any


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with Numba, without the GIL, and keep the machine code between runs."""
    from numba import njit

    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        return njit(nogil=True, error_model="numpy")(function)


def usable_cores() -> int:
    """The cores this process may use. HCVPOLICY_THREADS lowers the count."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("HCVPOLICY_THREADS", "")
    return max(1, min(cores or 1, int(limit)) if limit.isdecimal() else cores or 1)
