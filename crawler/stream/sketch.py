"""A method at work on a stream: all that is kept of it, and all that a shard hands back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...adapters.contract import Direction, InputError, Kind
from ...adapters.files.edges import EdgeReader, Edges
from ...adapters.files.text import Span
from ...adapters.files.values import Signs
from ...adapters.randomness import stream_key
from ...estimators.streams.base import Chunk, StreamMethod
from ...estimators.streams.keys import Keys, scramble
from .audit import Audit
from .methods import able_methods
from .names import Column, Names, keys_of

_ORDERING = np.uint64(0x9E3779B97F4A7C15)  # any odd number, to tell u v from v u


@dataclass(frozen=True)
class Reading:
    """How lines become degrees."""

    method: str
    kind: Kind
    degree: Direction
    seed: int
    both_directions: bool = False
    columns: tuple[str, ...] = ()

    def reader(self, path: Path, span: Span | None = None) -> EdgeReader:
        return EdgeReader(path, self.kind, span, self.columns)

    def measured(self) -> tuple[int, ...]:
        """The columns whose degree an edge adds to."""
        if self.kind is Kind.UNDIRECTED:
            return 0, 1
        return (1,) if self.degree is Direction.IN else (0,)


class Sketch:
    def __init__(self, method: StreamMethod, reading: Reading) -> None:
        self.method, self.reading = method, reading
        self.names = Names(stream_key(reading.seed, "stream") % 2**64)
        self.audit = Audit(reading.kind)  # of the current pass
        self.warnings: list[str] = []
        self.space = 0
        self._pass = 0

    def read(self, readers: Iterable[EdgeReader], shard: int = 0) -> None:
        # Several times the space, so that going over the counters costs little for each edge.
        size = min(max(4 * self.method.setup.space, 1 << 16), 1 << 21)
        columns: list[Column] = []
        for number, (ends, edges, signs) in enumerate(_even(self._pieces(readers, columns), size)):
            entropy = (self.names.salt, self._pass, shard, number)
            self.method.update(Chunk(ends, edges, signs, entropy))
            self._keep_names(columns)
            del columns[: -len(self.reading.measured())]  # only the last piece has edges left

    def merge(self, later: "Sketch") -> None:
        self.method.merge(later.method)
        self.audit.merge(later.audit)
        self.warnings += later.warnings
        self._keep_names([later.names.known])

    def end_pass(self) -> None:
        self.space = max(self.space, self.method.space)

    def next_pass(self) -> None:
        self._pass += 1
        self.audit, self.warnings = Audit(self.reading.kind), []
        self.method.next_pass()

    def _keep_names(self, columns: list[Column]) -> None:
        if any(len(column.keys) for column in (self.names.known, *columns)):
            self.names.keep(self.method.named(), columns)

    def _pieces(self, readers: Iterable[EdgeReader], columns: list[Column]) -> Iterator["_Piece"]:
        for reader in readers:
            for edges, signs in reader.changes():
                if signs is not None and not self.method.takes_deletions:
                    if (signs < 0).any():
                        raise InputError(
                            f"{reader.path} deletes edges, which {self.reading.method} cannot "
                            f"take. Give --method {able_methods('takes_deletions')}."
                        )
                    signs = None
                if len(edges.sources):
                    yield self._piece(edges, signs, columns)
            self.warnings += reader.warnings

    def _piece(self, ids: Edges, signs: Signs | None, columns: list[Column]) -> "_Piece":
        kind, measured = self.reading.kind, self.reading.measured()
        keys = [keys_of(column, self.names.salt) for column in ids]
        columns += [Column(keys[i], ids[i]) for i in measured if not isinstance(ids[i], np.ndarray)]
        sources, targets = keys
        self.audit.see_accounts(sources, targets)
        if kind is not Kind.BIPARTITE and not (kept := sources != targets).all():
            self.audit.self_loops += len(kept) - int(kept.sum())
            sources, targets, signs = sources[kept], targets[kept], _at(signs, kept)
        edges = scramble((sources if kind is Kind.UNDIRECTED else sources * _ORDERING) + targets)
        self.audit.see_edges(edges, sources, targets, signs)
        if self.reading.both_directions:
            kept = sources < targets
            sources, targets, edges = sources[kept], targets[kept], edges[kept]
            signs = _at(signs, kept)
        return np.column_stack([(sources, targets)[i] for i in measured]), edges, signs


_Piece = tuple[Keys, Keys, Signs | None]  # as in a Chunk


def _at(signs: Signs | None, rows: np.ndarray | slice) -> Signs | None:
    return None if signs is None else signs[rows]


def _even(pieces: Iterable[_Piece], size: int) -> Iterator[_Piece]:
    """Chunks of one size, so that no answer depends on how the files were read."""
    held: list[_Piece] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece[1])
        if count >= size:
            ends, edges, signs = _joined(held)
            count %= size
            for start in range(0, len(edges) - count, size):
                rows = slice(start, start + size)
                yield ends[rows], edges[rows], _telling(_at(signs, rows))
            rest = slice(len(edges) - count, None)
            held = [(ends[rest], edges[rest], _at(signs, rest))]
    if count:
        ends, edges, signs = _joined(held)
        yield ends, edges, _telling(signs)


def _joined(pieces: list[_Piece]) -> _Piece:
    ends = np.concatenate([some for some, _, _ in pieces])
    edges = np.concatenate([some for _, some, _ in pieces])
    if all(signs is None for _, _, signs in pieces):
        return ends, edges, None
    filled = [np.ones(len(some), np.int8) if signs is None else signs for _, some, signs in pieces]
    return ends, edges, np.concatenate(filled)


def _telling(signs: Signs | None) -> Signs | None:
    return signs if signs is not None and (signs < 0).any() else None
