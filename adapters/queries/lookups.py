"""Look-ups: batched, and bought once for each account."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from ..contract import Account, Blocked, Side, Unanswerable
from .source import Source

Padding = Callable[[int], Awaitable[list[str]]]

_PASSES = 4  # over the IDs that a service keeps failing to answer for
_TOLERATED_SHARE = 0.02


class Lookups:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._turn = asyncio.Lock()  # two callers at once could buy the same account

    async def fetch(
        self, side: Side, ids: Sequence[str], padding: Padding | None = None
    ) -> dict[str, Account | None]:
        """`padding` offers IDs that will be wanted soon, for the room left in the last batch."""
        distinct = list(dict.fromkeys(ids))
        journal = self._source.journal
        known = journal.accounts(side, distinct)
        if len(known) == len(distinct):
            return known
        async with self._turn:
            missing = [key for key in distinct if key not in known]
            for attempt in range(_PASSES + 1):
                known |= journal.accounts(side, missing)
                missing = [key for key in missing if key not in known]
                if not missing:
                    return known
                if attempt < _PASSES:
                    await self._buy(side, missing, padding if attempt == 0 else None)
            self._give_up_on(side, missing, len(distinct))
            return known | journal.accounts(side, missing)

    async def _buy(self, side: Side, ids: list[str], padding: Padding | None) -> None:
        size = self._source.online.capabilities.batch_sizes[side]
        room = -len(ids) % size
        if padding is not None and room:
            extra = await padding(room)
            stored = self._source.journal.accounts(side, extra)
            ids = list(dict.fromkeys([*ids, *(key for key in extra if key not in stored)]))

        async def buy(batch: Sequence[str]) -> None:
            try:
                found = await self._source.online.look_up(side, batch)
            except Unanswerable:
                # One broken profile can sink its batch, and halving finds it.
                if len(batch) > 1:
                    await buy(batch[: len(batch) // 2])
                    await buy(batch[len(batch) // 2 :])
                    return
                found = {batch[0]: Account(batch[0])}
            self._source.keep_accounts(side, found)

        await self._source.each(buy, self._source.online.batches(side, ids))

    def _give_up_on(self, side: Side, ids: list[str], asked: int) -> None:
        """A few become missing values, so that one broken profile cannot stall a crawl for good."""
        if len(ids) > max(1, _TOLERATED_SHARE * asked):
            raise Blocked(
                f"the service failed to answer for {len(ids):,} accounts, {_PASSES} times running. "
                "Try again later."
            )
        self._source.keep_accounts(side, {key: Account(key) for key in ids})
