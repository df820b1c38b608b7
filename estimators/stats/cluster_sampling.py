"""Stratified samples of clusters from the part of an index that has not been read."""

import math
from collections.abc import Sequence

import numpy as np

from ...adapters.contract import Capabilities, Cluster, Selection, Side, Unit
from ..ccdh import Floats

# Neighbours in an index signed up together and are alike, so a cluster is kept just large enough
# that listing it is a small part of its cost.
_LOOKUPS_PER_CLUSTER = 2
_FEWEST_IDS = 4


def cluster_width(capabilities: Capabilities, side: Side) -> int:
    """In positions, for a sample. A count takes the index's whole span."""
    index = capabilities.frames[side].index
    assert index is not None
    ids = max(_FEWEST_IDS, _LOOKUPS_PER_CLUSTER * capabilities.batch_sizes.get(side, 1))
    width = math.inf if index.carries_degrees else ids / index.density
    return max(1, round(min(width, index.span or index.size)))


class UnreadPositions:
    def __init__(self, side: Side) -> None:
        self._side = side
        self._read: list[Cluster] = []
        self.read = 0  # positions

    def mark(self, selection: Selection) -> list[Cluster]:
        clusters = [*map(Cluster.from_id, selection.ids)]
        self._read += clusters
        self.read += sum(stop - start for start, stop in clusters)
        return clusters

    def count(self, size: int, width: int) -> int:
        """Of the clusters left in an index of this size."""
        return sum(-(-(stop - start) // width) for start, stop in self._gaps(size))

    def choose(self, size: int, width: int, luck: Floats) -> Selection:
        """One cluster for each uniform number, in the order of the index, all with one chance.

        The clusters left are cut into equal strata, each of which gives one.
        """
        gaps = self._gaps(size)
        ends = np.cumsum([-(-(stop - start) // width) for start, stop in gaps], dtype=np.float64)
        left = int(ends[-1]) if gaps else 0
        numbers = _stratified(left, luck) if len(luck) < left else np.arange(left)
        ids = []
        for number, at in zip(
            numbers.tolist(), ends.searchsorted(numbers, "right").tolist(), strict=True
        ):
            start = gaps[at].start + (number - int(ends[at - 1] if at else 0)) * width
            ids.append(Cluster(start, min(start + width, gaps[at].stop)).id)
        return Selection(Unit.CLUSTER, self._side, ids, [len(ids) / max(left, 1)] * len(ids))

    def _gaps(self, size: int) -> Sequence[Cluster]:
        self._read.sort()
        starts = [0, *(stop for _, stop in self._read)]
        stops = [*(start for start, _ in self._read), size]
        return [Cluster(*gap) for gap in zip(starts, stops, strict=True) if gap[0] < gap[1]]


def _stratified(count: int, luck: Floats) -> np.ndarray:
    """Distinct numbers below `count`. Strata of whole numbers differ in size, so they are laid on
    a circle from a random start, which leaves every number the same chance."""
    if not len(luck):
        return np.zeros(0, np.int64)
    bounds = np.floor(np.linspace(0, count, len(luck) + 1))
    within = np.r_[0, luck[1:]] * np.diff(bounds)
    return np.sort((bounds[:-1] + np.floor(within) + np.floor(luck[0] * count)) % count).astype(
        np.int64
    )
