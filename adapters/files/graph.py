"""A whole graph in memory, as arrays."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..contract import Direction, InputError, Kind, Routine, Side
from .labels import Labels, NameLabels, NumberLabels

Indexes = NDArray[np.int32]
Scalar = TypeVar("Scalar", bound=np.generic)


class Graph:
    """Distinct edges between indexed accounts. Its arrays are shared, and so read-only.

    `labels[side]` converts between indexes and IDs. An undirected graph holds each edge once,
    and gives the same answer for both directions.
    """

    def __init__(
        self,
        kind: Kind,
        labels: dict[Side, Labels],
        sources: Indexes,
        targets: Indexes,
        name: str,
        warnings: Sequence[str] = (),
    ) -> None:
        self.kind, self.labels, self.name = kind, labels, name
        given = len(sources)
        if kind is not Kind.BIPARTITE and not (apart := sources != targets).all():
            sources, targets = sources[apart], targets[apart]
        self.self_loops = given - len(sources)
        sources, targets = _without_repeats(sources, targets, kind)
        self.repeats = given - self.self_loops - len(sources)
        self.sources, self.targets = _frozen(sources), _frozen(targets)
        dropped = {"self-loop": self.self_loops, "repeated edge": self.repeats}
        self.warnings = (
            *warnings,
            *(
                Routine(f"Dropped {count:,} {what}{'s' * (count > 1)} from {name}.")
                for what, count in dropped.items()
                if count
            ),
        )
        self._degrees: dict[Direction, NDArray[np.int64]] = {}
        self._lists: dict[Direction, tuple[NDArray[np.int64], Indexes]] = {}

    @classmethod
    def from_arrays(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        kind: Kind,
        accounts: int | None = None,
        groups: int | None = None,
        name: str = "a generated network",
    ) -> Self:
        """A graph whose IDs are its indexes: 0 up to `accounts`, by default the highest used."""
        ends = np.array(sources, np.int32), np.array(targets, np.int32)
        used = [int(end.max(initial=-1)) + 1 for end in ends]
        if kind is Kind.BIPARTITE:
            sizes = {Side.ACCOUNT: (accounts, used[0]), Side.GROUP: (groups, used[1])}
        else:
            sizes = {Side.ACCOUNT: (accounts, max(used))}
        if any(end.min(initial=0) < 0 for end in ends) or any(
            size is not None and size < needed for size, needed in sizes.values()
        ):
            raise ValueError("an edge names an index outside the graph")
        labels: dict[Side, Labels] = {
            side: NumberLabels(np.arange(size or needed)) for side, (size, needed) in sizes.items()
        }
        return cls(kind, labels, *ends, name)

    @property
    def edges(self) -> int:
        return len(self.sources)

    @property
    def directions(self) -> tuple[Direction, ...]:
        return (Direction.OUT,) if self.kind is Kind.UNDIRECTED else (Direction.OUT, Direction.IN)

    def owner_side(self, direction: Direction) -> Side:
        """The side that has lists, and degrees, in this direction."""
        is_group = self.kind is Kind.BIPARTITE and direction is Direction.IN
        return Side.GROUP if is_group else Side.ACCOUNT

    def listed_side(self, direction: Direction) -> Side:
        return self.owner_side(Direction.IN if direction is Direction.OUT else Direction.OUT)

    def describe(self, side: Side) -> str:
        accounts = "users" if self.kind is Kind.BIPARTITE else "accounts"
        return f"all {'groups' if side is Side.GROUP else accounts} in {self.name}"

    def degrees(self, direction: Direction) -> NDArray[np.int64]:
        """By index, over the side that owns this direction."""
        direction = direction if direction in self.directions else Direction.OUT
        if direction not in self._degrees:
            size = len(self.labels[self.owner_side(direction)])
            owners = self.sources if direction is Direction.OUT else self.targets
            counts = np.bincount(owners, minlength=size)
            if self.kind is Kind.UNDIRECTED:
                counts += np.bincount(self.targets, minlength=size)
            self._degrees[direction] = _frozen(counts)
        return self._degrees[direction]

    def neighbors(self, index: int, direction: Direction) -> Indexes:
        """One account's list, in the order of the file."""
        direction = direction if direction in self.directions else Direction.OUT
        if direction not in self._lists:
            owners, listed = self._ends(direction)
            starts = np.concatenate(([0], np.cumsum(self.degrees(direction))))
            self._lists[direction] = starts, _frozen(listed[_stable_order(owners)])
        starts, listed = self._lists[direction]
        return listed[starts[index] : starts[index + 1]]

    def _ends(self, direction: Direction) -> tuple[Indexes, Indexes]:
        """The owner and the listed account of every list entry."""
        ends = self.sources, self.targets
        if self.kind is Kind.UNDIRECTED:
            return np.column_stack(ends).ravel(), np.column_stack(ends[::-1]).ravel()
        return ends if direction is Direction.OUT else (self.targets, self.sources)


def load_graph(paths: Sequence[Path], kind: Kind, columns: Sequence[str] = ()) -> Graph:
    """The edges of all these files as one graph. The last two graphs loaded are remembered."""
    files = tuple(map(Path, paths))
    if not files:
        raise InputError("no edge file was given. Name at least one.")
    try:
        versions = tuple(_version(path) for path in files if path.is_file())
    except OSError:
        versions = ()  # the reader says what is wrong
    if len(versions) < len(files):  # a pipe gives other edges each time
        return _read_graph(files, Kind(kind), columns)
    return _remembered_graph(files, Kind(kind), tuple(columns), versions)


def forget_graphs() -> None:
    """Free the graphs that were kept in case they are loaded again."""
    _remembered_graph.cache_clear()


def _version(path: Path) -> tuple[Path, int, int, int]:
    status = path.stat()
    return path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=2)
def _remembered_graph(
    paths: tuple[Path, ...], kind: Kind, columns: tuple[str, ...], _versions: object
) -> Graph:
    return _read_graph(paths, kind, columns)


def _read_graph(paths: Sequence[Path], kind: Kind, columns: Sequence[str]) -> Graph:
    # Late, because a generated graph needs no pyarrow.
    import pyarrow as pa

    from .doubts import spelling_warnings
    from .edges import EdgeReader
    from .numbering import alternating, number_side

    readers = [EdgeReader(path, kind, columns=columns) for path in paths]
    chunks = (chunk for reader in readers for chunk in reader)
    if kind is Kind.BIPARTITE:
        (users, sources), (groups, targets) = map(number_side, zip(*chunks, strict=True))
        labels = {Side.ACCOUNT: users, Side.GROUP: groups}
    else:
        accounts, ends = number_side([alternating(chunk) for chunk in chunks])
        labels, sources, targets = {Side.ACCOUNT: accounts}, ends[::2], ends[1::2]
    pa.default_memory_pool().release_unused()
    name = paths[0].name if len(paths) == 1 else f"{len(paths)} files from {paths[0].name} on"
    warnings = [warning for reader in readers for warning in reader.warnings]
    for side in labels.values():
        if isinstance(side, NameLabels):
            warnings += spelling_warnings(name, side.names)
    return Graph(kind, labels, sources, targets, name, warnings)


def _without_repeats(sources: Indexes, targets: Indexes, kind: Kind) -> tuple[Indexes, Indexes]:
    """The first of each edge, in the order given."""
    major, minor = sources, targets
    if kind is Kind.UNDIRECTED:
        major, minor = np.minimum(sources, targets), np.maximum(sources, targets)
    if not _has_repeats(major, minor):
        return sources, targets
    order = _stable_order(minor)
    order = order[_stable_order(major[order])]
    major, minor = major[order], minor[order]
    kept = np.ones(len(order), bool)
    kept[order[1:][(major[1:] == major[:-1]) & (minor[1:] == minor[:-1])]] = False
    return sources[kept], targets[kept]


def _has_repeats(major: Indexes, minor: Indexes) -> bool:
    pairs = sorted_pairs(major, minor)
    return bool((pairs[1:] == pairs[:-1]).any())


def _stable_order(keys: Indexes) -> NDArray[np.uint32]:
    # Several times quicker than a stable argsort.
    return sorted_pairs(keys, np.arange(len(keys), dtype=np.uint32)).astype(np.uint32)


def sorted_pairs(major: NDArray[np.integer], minor: NDArray[np.integer]) -> NDArray[np.int64]:
    """Each pair as one integer, with `minor` in the low 32 bits."""
    pairs = major.astype(np.int64)
    pairs <<= 32
    pairs |= minor
    if (pairs[1:] < pairs[:-1]).any():  # many files, and generated graphs, are in order already
        pairs.sort()
    return pairs


def _frozen(array: NDArray[Scalar]) -> NDArray[Scalar]:
    array.flags.writeable = False
    return array
