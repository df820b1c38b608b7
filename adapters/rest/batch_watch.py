"""Notices a service that reads only part of a batch, which would make the other IDs look dead."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field

from ..base import Context
from ..contract import Account, InputError, Side, Subject, Unanswerable

Found = Mapping[str, Account | None]

# A service may keep the first IDs, the last, or the lowest.
_ORDERS: dict[str, Callable[[Sequence[str]], Sequence[str]]] = {
    "first": list,
    "last": lambda ids: ids[::-1],
    "lowest": lambda ids: sorted(ids, key=lambda key: (len(key), key)),
}
_SURPRISING = math.log(10_000)  # the odds against so many dead IDs in a row, as a logarithm
_CONVINCING = math.log(100)


@dataclass
class _Reach:
    """How far into a batch accounts have been found, in one order of its IDs."""

    furthest: int = 0
    cleared: int = 0  # the largest batch whose end proved to be dead when asked for by itself
    beyond: list[str] = field(default_factory=list)  # stored as absent, from further in
    since_round: int = 0


class BatchWatch:
    def __init__(self, name: str, side: Side, context: Context) -> None:
        self._name, self._side, self._context = name, side, context
        self._note = f"rest/{name}/batches"
        stored = context.notes.note(self._note) or {}
        self._reaches = {order: _Reach(**stored.get(order, {})) for order in _ORDERS}
        self._turn = asyncio.Lock()
        self._is_cut = False

    async def checked(
        self, found: Found, listed: set[str], ask: Callable[[Sequence[str]], Awaitable[set[str]]]
    ) -> Found:
        """`listed` are the IDs that the reply held, and `ask` tells that of another batch."""
        async with self._turn:
            try:
                if not self._is_cut:
                    await self._check(list(found), listed, ask)
                    return found
            except Unanswerable:
                pass  # those left out are asked for again
            except Exception as error:
                # What was found is paid for, so it is handed over, and the next query raises.
                self._context.meter.halt(error)
        return {key: found[key] for key in found if key in listed}

    async def _check(
        self, ids: list[str], listed: set[str], ask: Callable[[Sequence[str]], Awaitable[set[str]]]
    ) -> None:
        notes, asked_again = self._context.notes, set[str]()
        for order, reach in self._reaches.items():
            ordered = _ORDERS[order](ids)
            last = max((at for at, key in enumerate(ordered, 1) if key in listed), default=0)
            if last > reach.furthest:
                reach.furthest, reach.beyond = last, []
            if not listed or len(ids) <= reach.cleared:
                continue
            if not reach.beyond:
                reach.since_round = notes.round_number()
            reach.beyond += ordered[reach.furthest :]
            surprise = -math.log(1 - len(listed) / (last + 2))  # of each dead ID
            if surprise * len(reach.beyond) >= _SURPRISING:
                doubted = reach.beyond
            elif surprise * (len(ids) - last) >= 2 * _SURPRISING:
                doubted = list(ordered[last:])  # as where only so many accounts are returned
            else:
                continue
            doubted = list(dict.fromkeys(doubted))[-len(ids) :]
            if not asked_again.issuperset(doubted) and (missed := await ask(doubted)):
                raise self._cut(reach, len(ids), len(missed), max(len(listed), last // 2))
            asked_again.update(doubted)
            reach.beyond = []
            if surprise * min(len(doubted), last) >= _CONVINCING:
                reach.cleared = len(ids)
        self._save()

    def _cut(self, reach: _Reach, size: int, missed: int, safe: int) -> InputError:
        self._is_cut = True
        if reach.beyond:
            self._context.notes.retract([Subject(self._side, reach.beyond)], reach.since_round)
        self._reaches = {order: _Reach() for order in _ORDERS}
        self._save()
        return InputError(
            f"source.endpoints.{self._name}.batch_size is more than the service reads: asked for "
            f"{size} IDs at once, it left out live accounts, {missed} of which it gave when asked "
            f"again. Lower it to the service's limit, or to {safe}, and run the crawl again."
        )

    def _save(self) -> None:
        rows = {order: asdict(reach) for order, reach in self._reaches.items()}
        self._context.notes.put_note(self._note, rows)
