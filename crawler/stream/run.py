"""An estimate from edge files, in a space that does not grow with them."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ...adapters.contract import Direction, InputError, Kind
from ...adapters.files.edges import EdgeReader
from ...adapters.files.text import STANDARD_INPUT
from ...estimators.streams.base import Setup, StreamMethod
from ..result import Result
from .build_result import build_result
from .dask_client import connected
from .methods import DEFAULT_METHOD, DEFAULT_SPACE, able_methods, stream_method
from .shards import SHARD_BYTES, plan_shards, read_shards
from .sketch import Reading, Sketch


def stream(
    paths: Sequence[Path],
    kind: Kind,
    method: str = DEFAULT_METHOD,
    *,
    space: int = DEFAULT_SPACE,
    seed: int | None = None,
    degree: str = "in",
    top: int = 100,
    both_directions: bool = False,
    columns: Sequence[str] = (),
    scheduler: str | None = None,
    shard_bytes: int = SHARD_BYTES,
) -> Result:
    seed = secrets.randbelow(10**9) if seed is None else seed
    reading = Reading(method, Kind(kind), Direction(degree), seed, both_directions, tuple(columns))
    chosen = stream_method(method)
    _check(paths, reading, chosen, scheduler is not None)
    setup = Setup(space, top, len(reading.measured()), sharded=scheduler is not None)
    # A pipe is opened once, and its reader keeps the rows that tell whether it has signs.
    pipes = {path: reading.reader(path) for path in paths if _is_pipe(path)}
    if pipes and (passes := chosen(setup).passes) > 1:
        raise InputError(
            f"{method} reads the edges {passes} times, and a pipe gives them once. Save them to "
            f"a file, or give --method {'bma' if chosen.takes_deletions else DEFAULT_METHOD}."
        )

    def reader(path: Path) -> EdgeReader:
        return pipes.get(path) or reading.reader(path)

    # Every file is looked at now, so that a wrong one is not refused after hours of the others.
    signed = [reader(path).signed for path in paths if path not in pipes or chosen.takes_deletions]
    setup = replace(setup, deletions=any(signed) and chosen.takes_deletions)
    sketch = Sketch(chosen(setup), reading)
    if scheduler is None:

        def here(sketch: Sketch) -> Sketch:
            sketch.read(map(reader, paths))
            return sketch

        return build_result(_all_passes(sketch, here), paths)
    with connected(scheduler) as client:
        shards = plan_shards(client, paths, reading, shard_bytes)
        sketch = _all_passes(sketch, lambda start: read_shards(client, shards, start))
    return build_result(sketch, paths)


def _all_passes(sketch: Sketch, read: Callable[[Sketch], Sketch]) -> Sketch:
    sketch = read(sketch)
    sketch.end_pass()
    lines = sketch.audit.lines
    if not lines:
        raise InputError("the files hold no edges. Give a file with two IDs on each line.")
    for _ in range(1, sketch.method.passes):
        sketch.next_pass()
        sketch = read(sketch)
        sketch.end_pass()
        if sketch.audit.lines != lines:
            raise InputError(
                f"the files had {lines:,} edges in one pass and {sketch.audit.lines:,} in the "
                "next. Run it on files that nothing is writing to."
            )
    return sketch


def _is_pipe(path: Path) -> bool:
    try:
        return path == STANDARD_INPUT or (path.exists() and not (path.is_file() or path.is_dir()))
    except OSError:
        return False  # the reader says what is wrong


def _check(
    paths: Sequence[Path], reading: Reading, method: type[StreamMethod], sharded: bool
) -> None:
    if not paths:
        raise InputError("no edge file was given. Name at least one.")
    seen = set()
    for path in paths:
        if (place := path.resolve()) in seen:
            raise InputError(f"{path} is named twice, which would double its edges. Name it once.")
        seen.add(place)
    if reading.both_directions and reading.kind is not Kind.UNDIRECTED:
        raise InputError("--both-directions is for --kind undirected. Leave it out.")
    if sharded and not method.merges:
        raise InputError(
            f"{reading.method} cannot be split into shards. Leave out --scheduler, or give "
            f"--method {able_methods('merges')}."
        )
    if sharded and any(map(_is_pipe, paths)):
        raise InputError("workers cannot read a pipe. Save it to a file, or leave out --scheduler.")
