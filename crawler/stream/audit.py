"""What is learned of a stream beside any method: its size, and whether its edges repeat."""

import math
from collections.abc import Iterator

import numpy as np

from ...adapters.contract import Interval, Kind, Routine, Side
from ...adapters.files.values import Signs
from ...estimators.streams.head import Head
from ...estimators.streams.keys import Keys
from ..views.wording import counted

SAMPLE = 4096  # distinct accounts, and distinct edges: their numbers are then known to 3%
_SURELY_MORE = 1.1  # lines for each distinct edge: six standard errors


class Audit:
    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        self.lines = self.self_loops = 0
        self.net_lines = 0  # additions less deletions, without self-loops
        sides = [Side.ACCOUNT, Side.GROUP] if kind is Kind.BIPARTITE else [Side.ACCOUNT]
        self._accounts = {side: Head(SAMPLE) for side in sides}
        # Edges are sampled by hash, so every copy of a sampled one is seen. Both hold the same.
        self._copies, self._forward = Head(SAMPLE), Head(SAMPLE)

    def see_accounts(self, sources: Keys, targets: Keys) -> None:
        self.lines += len(sources)
        self._accounts[Side.ACCOUNT].update(sources)
        self._accounts[Side.GROUP if self.kind is Kind.BIPARTITE else Side.ACCOUNT].update(targets)

    def see_edges(self, edges: Keys, sources: Keys, targets: Keys, signs: Signs | None) -> None:
        self.net_lines += len(edges) if signs is None else int(signs.sum())
        chosen = np.flatnonzero(edges <= np.uint64(self._copies.limit - 1))
        amounts = np.ones(len(chosen), np.int8) if signs is None else signs[chosen]
        self._copies.update(edges[chosen], amounts)
        self._forward.update(edges[chosen], amounts * (sources[chosen] < targets[chosen]))

    def merge(self, other: "Audit") -> None:
        self.lines += other.lines
        self.self_loops += other.self_loops
        self.net_lines += other.net_lines
        self._copies.merge(other._copies)
        self._forward.merge(other._forward)
        for side, accounts in self._accounts.items():
            accounts.merge(other._accounts[side])

    def population(self, side: Side) -> Interval:
        sample = self._accounts[side]
        size = len(sample) / sample.rate
        margin = 1.96 * size * math.sqrt((1 - sample.rate) / max(len(sample), 1))
        return Interval(round(size), round(size - margin), round(size + margin))

    def warnings(self, both_directions: bool) -> Iterator[str]:
        if self.self_loops:
            yield Routine(f"Dropped {counted(self.self_loops, 'self-loop')}.")
        # Any other kind of edge has its direction in its hash, and so is never paired.
        forward = self._forward.degrees
        backward = self._copies.degrees - forward
        present, paired = (forward > 0) | (backward > 0), (forward > 0) & (backward > 0)

        def share(chosen: np.ndarray) -> str:
            sampled = "" if self._copies.complete else "sampled "
            return f"{chosen.sum():,} of {counted(int(present.sum()), f'{sampled}edge')}"

        repeated = np.maximum(forward, backward) > 1
        if repeated.any():
            yield (
                f"Repeats were found in {share(repeated)}. A stream cannot drop them, so degrees "
                "are too high. Remove them first, as with `sort -u`."
            )
        elif self._has_unsampled_repeats():
            yield (
                "There are clearly more lines than distinct edges, so a few edges have many "
                "repeats, and their degrees are too high. Remove them first, as with `sort -u`."
            )
        if both_directions and (lone := present & ~paired).any():
            yield (
                f"Only one direction was found of {share(lone)}. With --both-directions, half of "
                "such edges are lost, so degrees are too low."
            )
        if not both_directions and paired.any():
            yield (
                f"Both directions were found of {share(paired)}, and each counts as an edge, so "
                "degrees are too high. If every edge is listed twice, give --both-directions."
            )
        if (unmatched := int((self._copies.degrees < 0).sum())) > 0:
            yield (
                f"The sample shows {counted(unmatched, 'edge')} deleted more often than added, so "
                "degrees are too low. Give the log from its beginning."
            )

    def _has_unsampled_repeats(self) -> bool:
        sampled = int(self._copies.degrees.sum())
        if self._copies.complete or sampled <= 0:
            return False
        # Deletions leave fewer sampled edges, and so a wider margin.
        margin = (_SURELY_MORE - 1) * math.sqrt(SAMPLE / min(sampled, SAMPLE))
        return self.net_lines > (1 + margin) * sampled / self._copies.rate
