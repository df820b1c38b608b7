"""A stream's passes on a Dask cluster. A shard is a pure function, so a retry changes nothing."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...adapters.contract import Blocked, InputError
from ...adapters.files.parquet import is_parquet
from ...adapters.files.spans import count_lines, cut, numbered
from ...adapters.files.text import Span
from .sketch import Reading, Sketch

if TYPE_CHECKING:
    from distributed import Client

# Not fitted to the cluster, or the answer would depend on its size.
SHARD_BYTES = 64 << 20
_AHEAD = 4  # shards under way for each thread: finished ones wait in memory for their turn


class Shard(NamedTuple):
    path: Path
    size: int  # of the whole file, to tell that a worker sees the same one
    span: Span | None = None

    def checked(self) -> Path:
        if not self.path.is_file() or self.path.stat().st_size != self.size:
            raise InputError(
                f"a worker finds no file {self.path} of {self.size:,} bytes. Every worker needs "
                "the files at the same path, and they must not change."
            )
        return self.path


def plan_shards(
    client: "Client", paths: Sequence[Path], reading: Reading, size: int
) -> list[Shard]:
    shards = []
    for path in paths:
        whole = Shard(path.absolute(), path.stat().st_size)
        spans = cut(path, size) if whole.size > size and not reading.reader(path).counted else []
        if len(spans) > 1 and not is_parquet(path):
            parts = [whole._replace(span=span) for span in spans]
            with _explained():
                lines = [task.result() for task in client.map(_count, parts, pure=False)]
            counts = [count for count in lines if count is not None]
            spans = numbered(spans, counts) if counts == lines else []
        shards += [whole._replace(span=span) for span in spans] if len(spans) > 1 else [whole]
    return shards


def read_shards(client: "Client", shards: Sequence[Shard], start: Sketch) -> Sketch:
    """One pass. Merging in the stream's order keeps the answer free of who finishes first."""
    with _explained():
        parts = _in_order(client, shards, start)
        merged = next(parts)
        for part in parts:
            merged.merge(part)
    return merged


def _in_order(client: "Client", shards: Sequence[Shard], start: Sketch) -> Iterator[Sketch]:
    # A task, since scattered data is lost with the worker that holds it.
    shared = client.submit(deepcopy, start, pure=False)
    threads = sum(client.nthreads().values())  # pyright: ignore[reportAttributeAccessIssue]
    pending = deque()
    for number, shard in enumerate(shards):
        pending.append(client.submit(read_shard, shared, shard, number, pure=False))
        if len(pending) >= _AHEAD * max(threads, 1):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def read_shard(start: Sketch, shard: Shard, number: int) -> Sketch:
    sketch = deepcopy(start)
    sketch.read([sketch.reading.reader(shard.checked(), shard.span)], number)
    return sketch


def _count(shard: Shard) -> int | None:
    return count_lines(shard.checked(), shard.span or Span(0, shard.size))


@contextmanager
def _explained() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    try:
        yield
    except KilledWorker:
        raise Blocked(
            "workers kept dying on one shard. Give them more memory or a smaller --space, "
            "and run it again."
        ) from None
    except (CancelledError, CommClosedError):
        raise Blocked("the Dask scheduler was lost. Start it, and run this again.") from None
