"""A finished job's memory goes back to the system, as the daemon may outlive it by months."""

import ctypes
import gc
import sys

from ...adapters.files.graph import forget_graphs

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def give_back_memory() -> None:
    forget_graphs()
    gc.collect()
    if _TRIM:
        _TRIM(0)  # glibc keeps what each thread has freed
