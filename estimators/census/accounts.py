"""Every account that a crawl has heard of, numbered in order of first appearance."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...adapters.contract import Account, Direction, Network, Side
from ..stats.sampling import Indexes
from .packing import Numbering, Texts, with_room

UNKNOWN = -1

# Each column's value for an account that has only been named.
_BLANKS: dict[str, np.generic] = {
    "named": np.int32(0),  # by how many of the lists read
    "asked": np.False_,
    "outside": np.False_,  # the frame
    "known_from": np.int32(UNKNOWN),  # the first round that began with it counted
    Direction.IN: np.int64(UNKNOWN),
    Direction.OUT: np.int64(UNKNOWN),
    "hidden": np.False_,
    "name": np.int32(UNKNOWN),  # its place among the names
}


class AccountTable:
    def __init__(self, network: Network, side: Side, measured: Direction) -> None:
        self._network, self.side, self._measured = network, side, measured
        self._ids, self._names = Numbering(), Texts()
        self._columns = {name: np.full(0, blank) for name, blank in _BLANKS.items()}

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, column: str) -> NDArray:
        return self._columns[column][: len(self)]

    @property
    def degrees(self) -> NDArray[np.int64]:
        return self[self._measured]

    def places(self, ids: Sequence[str]) -> Indexes:
        """Enrolling those that are new."""
        places, new = self._ids.enrol(ids)
        for name, blank in _BLANKS.items():
            self._columns[name] = with_room(self._columns[name], len(self), blank)
        if outside := self._network.outsiders(self.side, new):
            self["outside"][len(self) - len(new) :] = [key in outside for key in new]
        return places

    def ids_at(self, places: Indexes) -> list[str]:
        return self._ids.ids_at(places)

    def record(self, places: Indexes, accounts: Sequence[Account | None]) -> Indexes:
        """Gives the places of those that are live."""
        self["asked"][places] = True
        places = places[np.array([account is not None for account in accounts], np.bool_)]
        live = [account for account in accounts if account]
        for way in Direction:
            told = (account.degree(way) for account in live)
            self[way][places] = [UNKNOWN if degree is None else degree for degree in told]
        self["hidden"][places] = [account.hidden for account in live]
        self["outside"][places] |= np.array([not account.in_frame for account in live], np.bool_)
        named = places[np.array([account.name is not None for account in live], np.bool_)]
        self["name"][named] = len(self._names) + np.arange(len(named))
        names = (each.name for each in live if each.name is not None)
        self._names.extend([name.encode(errors="replace").decode() for name in names])
        return places

    def profiles(self, places: Indexes) -> list[Account]:
        """As much of each as reading its list needs."""
        numbers = self["name"][places]
        names = iter(self._names.at(numbers[numbers != UNKNOWN]))
        wanted = ("name", Direction.IN, Direction.OUT, "hidden")
        columns = (self[column][places].tolist() for column in wanted)
        return [
            Account(
                key,
                None if name == UNKNOWN else next(names),
                None if ins == UNKNOWN else ins,
                None if outs == UNKNOWN else outs,
                hidden,
            )
            for key, name, ins, outs, hidden in zip(self.ids_at(places), *columns, strict=True)
        ]

    def known(self, places: Indexes | slice = slice(None)) -> NDArray[np.bool_]:
        """Which are live and in the frame. The degree of a few may still be unknown."""
        return self["known_from"][places] != UNKNOWN

    def counted(self, places: Indexes | slice = slice(None)) -> NDArray[np.bool_]:
        return self.known(places) & (self.degrees[places] != UNKNOWN)

    def waiting(self) -> NDArray[np.bool_]:
        return ~self["asked"] & ~self["outside"]

    def heard_of(self) -> float:
        """Live accounts of the frame. Some that are only named will prove dead or outside it."""
        tried = self["asked"] & (self["named"] > 0)
        live = self.counted()[tried].mean() if tried.any() else 1.0
        return float(self.counted().sum() + live * np.count_nonzero(self.waiting()))


def distinct(places: Indexes) -> Indexes:
    return places[np.sort(np.unique(places, return_index=True)[1])]
