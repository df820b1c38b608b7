"""Random choices one at a time, for methods that cannot tell how many they will need."""

from typing import TypeVar

from ....adapters.contract import Network

_BLOCK = 256

Item = TypeVar("Item")


class Dice:
    def __init__(self, network: Network, purpose: str) -> None:
        self._network, self._purpose = network, purpose
        self._fetched = 0
        self._ready: list[float] = []

    def roll(self) -> float:
        if not self._ready:
            self._ready = self._network.uniforms(self._purpose, self._fetched, _BLOCK).tolist()
            self._fetched += _BLOCK
        return self._ready.pop()

    def take(self, items: list[Item]) -> Item:
        """Remove a uniform one. The order of the rest changes."""
        at = int(self.roll() * len(items))
        items[at], items[-1] = items[-1], items[at]
        return items.pop()
