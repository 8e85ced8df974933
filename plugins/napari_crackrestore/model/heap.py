"""Hands freed memory back to the system."""

import ctypes
import sys
from collections.abc import Callable

_trim: Callable[[int], int] | None = None
if sys.platform == "linux":
    _trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # musl has none


def release_free_memory() -> None:
    """glibc keeps what each thread has freed, which after a few tiles is hundreds of megabytes."""
    if _trim is not None:
        _trim(0)
