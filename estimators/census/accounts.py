"""Every account that a crawl has heard of, numbered in order of first appearance."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import Account, Direction, Network, Side
from ..stats.sampling import Indexes
from .packing import Numbering

UNKNOWN = -1


class AccountTable:
    def __init__(self, network: Network, side: Side, direction: Direction) -> None:
        self._network, self._side, self._direction = network, side, direction
        self.ids = Numbering()
        self.named = np.zeros(0, np.int64)  # by how many of the lists read
        self.degrees = np.zeros(0, np.int64)
        self.asked = np.zeros(0, np.bool_)
        self.outside = np.zeros(0, np.bool_)
        self.absent = 0
        self.unknown = 0  # live accounts of the frame whose degree could not be had

    def places(self, ids: Sequence[str]) -> Indexes:
        """Enrolling those that are new."""
        places, new = self.ids.enrol(ids)
        outside = self._network.outsiders(self._side, new)
        flags = np.fromiter((key in outside for key in new), np.bool_, len(new))
        self.outside = np.concatenate((self.outside, flags))
        self.named = np.pad(self.named, (0, len(new)))
        self.asked = np.pad(self.asked, (0, len(new)))
        self.degrees = np.pad(self.degrees, (0, len(new)), constant_values=UNKNOWN)
        return places

    def ids_at(self, places: Indexes) -> list[str]:
        return self.ids.ids_at(places)

    def record(self, places: Indexes, accounts: Sequence[Account | None]) -> None:
        told = [account and account.degree(self._direction) for account in accounts]
        self.asked[places] = True
        self.degrees[places] = [UNKNOWN if degree is None else degree for degree in told]
        self.outside[places] |= np.array([bool(a and not a.in_frame) for a in accounts], np.bool_)
        live = np.array([account is not None for account in accounts], np.bool_)
        self.absent += int(np.count_nonzero(~live))
        self.unknown += int(np.count_nonzero(live & ~self.outside[places] & ~self.counted(places)))

    def counted(self, places: Indexes | slice = slice(None)) -> NDArray[np.bool_]:
        """Which are in the frame, with a known degree."""
        return (self.degrees[places] != UNKNOWN) & ~self.outside[places]

    def heard_of(self) -> float:
        """Live accounts of the frame. Some that are only named will prove dead or outside it."""
        tried = self.asked & (self.named > 0)
        live = self.counted()[tried].mean() if tried.any() else 1.0
        return float(self.counted().sum() + live * np.count_nonzero(~self.asked & ~self.outside))


def distinct(places: Indexes) -> Indexes:
    return places[np.sort(np.unique(places, return_index=True)[1])]
