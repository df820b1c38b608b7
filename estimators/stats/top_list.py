"""The biggest accounts that a crawl has met."""

import heapq
from collections.abc import Iterable

from ...adapters.contract import Account, Direction
from ..estimate import Hub


class TopList:
    """Keeps only as many as are reported. Of two equal degrees, the one met first ranks higher."""

    def __init__(self, direction: Direction, size: int) -> None:
        self._direction = direction
        self._size = size
        self.hubs: list[Hub] = []

    def meet(self, accounts: Iterable[Account | None]) -> None:
        full = self.hubs and len(self.hubs) == self._size
        bar = self.hubs[-1].degree if full else 0
        contenders = {hub.id: hub for hub in self.hubs}
        for account in accounts:
            if account and (degree := account.degree(self._direction) or 0) > bar:
                contenders.setdefault(
                    account.id, Hub(account.id, account.name, degree, account.exact)
                )
        self.hubs = heapq.nlargest(self._size, contenders.values(), key=lambda hub: hub.degree)
