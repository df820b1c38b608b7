"""Python's garbage collector, at a pace that suits a crawl."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLD = 50_000  # new objects between collections; Python's own is 700 or 2,000

_lock = threading.Lock()
_found: list[int] = []  # the threshold that each crawl under way met, first the caller's own


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Stored answers and requests in flight are very many objects, and hardly any are garbage."""
    with _lock:
        _found.append(threshold := gc.get_threshold()[0])
        gc.set_threshold(threshold and max(threshold, _THRESHOLD))
    try:
        yield
    finally:
        with _lock:
            gc.set_threshold(_found.pop())
