"""Between the IDs of a graph's accounts and their indexes, which count from 0."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

ABSENT = -1


class Labels(ABC):
    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def ids(self, indexes: ArrayLike) -> list[str]: ...

    @abstractmethod
    def indexes(self, ids: Sequence[str]) -> NDArray[np.int64]:
        """Each ID's index, or ABSENT."""

    @abstractmethod
    def id(self, index: int) -> str:
        """Like `index`, it spares the arrays, which cost several times as much for one account."""

    @abstractmethod
    def index(self, account_id: str) -> int: ...

    @abstractmethod
    def between(self, lowest: int, highest: int) -> NDArray[np.bool_]:
        """Which accounts have one of these integers as their ID."""


class NumberLabels(Labels):
    """Integers from 0 to 2^63 - 1, kept without a Python object for each."""

    def __init__(self, numbers: NDArray[np.int64]) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def ids(self, indexes: ArrayLike) -> list[str]:
        return list(map(str, self._numbers[np.asarray(indexes, np.intp)].tolist()))

    def indexes(self, ids: Sequence[str]) -> NDArray[np.int64]:
        if len(ids) == 1:
            return np.array([self.index(ids[0])], np.int64)
        numbers = (_integer(text) for text in ids)
        wanted = np.array(
            [n if n is not None and 0 <= n < 2**63 else -1 for n in numbers], np.int64
        )
        places = self._numbers.searchsorted(wanted, sorter=self._order)
        found = self._order.take(places, mode="clip")
        return np.where(self._numbers[found] == wanted, found, ABSENT)

    def id(self, index: int) -> str:
        return str(self._numbers.item(index))

    def index(self, account_id: str) -> int:
        number = _integer(account_id)
        if number is None or not 0 <= number < 2**63:
            return ABSENT
        place = self._numbers.searchsorted(number, sorter=self._order)
        if place == len(self._order):
            return ABSENT
        found = self._order.item(place)
        return found if self._numbers.item(found) == number else ABSENT

    def between(self, lowest: int, highest: int) -> NDArray[np.bool_]:
        return (self._numbers >= lowest) & (self._numbers <= highest)

    @cached_property
    def _order(self) -> NDArray[np.int64]:
        return np.argsort(self._numbers)


class NameLabels(Labels):
    """Any strings, in an Arrow array."""

    def __init__(self, names: Any) -> None:
        self.names = names

    def __len__(self) -> int:
        return len(self.names)

    def ids(self, indexes: ArrayLike) -> list[str]:
        return self.names.take(np.asarray(indexes, np.intp)).to_pylist()

    def indexes(self, ids: Sequence[str]) -> NDArray[np.int64]:
        return np.array([self._places.get(name, ABSENT) for name in ids], np.int64)

    def id(self, index: int) -> str:
        return self.names[index].as_py()

    def index(self, account_id: str) -> int:
        return self._places.get(account_id, ABSENT)

    def between(self, lowest: int, highest: int) -> NDArray[np.bool_]:
        numbers = map(_integer, self._places)
        return np.array([n is not None and lowest <= n <= highest for n in numbers], bool)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names.to_pylist())}


def _integer(text: str) -> int | None:
    """The integer that prints as this text: none does as "007"."""
    try:
        number = int(text)
    except ValueError:
        return None
    return number if str(number) == text else None
