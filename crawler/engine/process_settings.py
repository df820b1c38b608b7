"""Settings of the whole process that a crawl changes for a while, and then restores."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial

from threadpoolctl import ThreadpoolController

_THRESHOLD = 50_000  # new objects between collections; Python's own is 700 or 2,000

Undo = Callable[[], object]


class _Setting:
    """Crawls may overlap and end in any order. The last one restores what the first one found."""

    def __init__(self, change: Callable[[], Undo]) -> None:
        self._change, self._lock = change, threading.Lock()
        self._undos: list[Undo] = []

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            self._undos.append(self._change())
        try:
            yield
        finally:
            with self._lock:
                self._undos.pop()()


@_Setting
def collecting_seldom() -> Undo:
    """Stored answers and requests in flight are very many objects, and hardly any are garbage."""
    threshold = gc.get_threshold()[0]
    gc.set_threshold(threshold and max(threshold, _THRESHOLD))
    return partial(gc.set_threshold, threshold)


@_Setting
def one_blas_thread() -> Undo:
    """An estimate's matrices are small, so further threads would only spin on the other cores."""
    return _blas().limit(limits=1).restore_original_limits


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
