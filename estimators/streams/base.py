"""What a stream method implements.

A method sees accounts as keys (see keys.py), a chunk at a time, and never an ID. It is driven so:

    method = Method(setup)
    for each of method.passes:
        method.next_pass()              # before every pass but the first
        method.update(chunk) ...        # the whole stream, in order
    method.estimate(ids)

On a cluster, each shard of the stream updates its own pickled copy of the method as it stood at
the start of the pass. The copies are merged in the stream's order, each into the one before it,
and the merged one goes on. So `merge` combines what the current pass gathered, and keeps once
what earlier passes did. A shard may be empty, and may be read again: all randomness must come
from keys or from `Chunk.random`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..estimate import Estimate, Hub
from .keys import Keys

IdsOf = Callable[[Keys], list[str]]  # for keys that `StreamMethod.named` gave


@dataclass(frozen=True)
class Setup:
    space: int  # the most counters and edges to keep, 100 or more
    top: int = 100
    ends: int = 1  # how many degrees an edge adds to: 2 if it is undirected
    deletions: bool = False  # chunks may have signs
    sharded: bool = False  # copies will be merged


@dataclass(frozen=True)
class Chunk:
    """Consecutive edges, at least one, without self-loops. Its arrays must not be changed.

    Unsharded, where chunks end depends only on the space, not on the files or their format.
    """

    # A row for each edge, with the `Setup.ends` accounts whose measured degree it adds to.
    ends: Keys
    # A uniform hash of each edge, shared by its repeats, its deletion and its undirected reverse.
    edges: Keys
    signs: NDArray[np.int8] | None = None  # of each edge: 1 adds, -1 deletes; None if all add
    entropy: tuple[int, ...] = ()  # the seed, the pass, the shard and the chunk's number

    @property
    def keys(self) -> Keys:
        """One key for each unit of degree, in the stream's order."""
        return self.ends.ravel()

    @property
    def key_signs(self) -> NDArray[np.int8] | None:
        return None if self.signs is None else np.repeat(self.signs, self.ends.shape[1])

    def random(self) -> np.random.Generator:
        """This chunk's own random numbers, from their start at each call."""
        return np.random.default_rng(self.entropy)


class StreamMethod(ABC):
    citation: ClassVar[str] = ""
    takes_deletions: ClassVar[bool] = False  # if not, `Setup.deletions` and signs never come
    merges: ClassVar[bool] = True  # if not, a scheduler is refused
    passes: int = 1  # more than one refuses pipes; `__init__` may set it

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def update(self, chunk: Chunk) -> None: ...

    def next_pass(self) -> None:
        raise NotImplementedError

    def merge(self, later: Any) -> None:
        """Takes in the copy that read the next part of the stream, and leaves it unchanged."""
        raise NotImplementedError

    @property
    @abstractmethod
    def space(self) -> int:
        """The counters and edges that it keeps now. The result gives the most at a pass's end."""

    @abstractmethod
    def named(self) -> Keys:
        """The keys that may yet be in the top list, in any order, repeats allowed.

        It is asked after an update or a merge, and the names of all others are forgotten. So a
        key may join only through the chunk, or the merged copy, that was just taken in.
        """

    @abstractmethod
    def estimate(self, ids: IdsOf) -> Estimate:
        """`ccdh`, `top` and `warnings`. The caller adds the population and the summary."""

    def hubs(self, keys: Keys, degrees: NDArray[np.number], ids: IdsOf, exact: bool) -> list[Hub]:
        """The top list among these distinct keys."""
        whole = np.rint(degrees).astype(np.int64)
        best = np.lexsort((keys, -whole))[: self.setup.top]
        best = best[whole[best] > 0]
        found = zip(ids(keys[best]), whole[best].tolist(), strict=True)
        return [Hub(account, None, degree, exact) for account, degree in found]
