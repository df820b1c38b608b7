"""An adapter together with the journal that keeps its answers."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..base import Adapter
from ..contract import Account, Capabilities, Draw, Drawn, Journal, Meter, Side
from ..randomness import Seed
from .draw_order import DrawOrder
from .withheld import DegreeWatch

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class NotStored(Exception):
    """An answer was asked for while the source was offline."""


@dataclass
class Source:
    adapter: Adapter
    journal: Journal
    meter: Meter
    seed: Seed
    thrifty: bool = False  # records cost something, so ask for none that may go unused
    draw_order: DrawOrder = field(default_factory=DrawOrder)
    offline: bool = False  # only stored answers are given
    # While a round plays: the capabilities that it was planned with, which the job may have
    # changed since. Which answers a round asks for depends on them.
    planned_with: Capabilities | None = None
    degree_watch: DegreeWatch | None = None

    @property
    def capabilities(self) -> Capabilities:
        return self.planned_with or self.adapter.capabilities

    @property
    def online(self) -> Adapter:
        """The adapter, for a query whose answer is not stored."""
        if self.offline:
            raise NotStored
        return self.adapter

    async def each(
        self, ask: Callable[[Item], Awaitable[Answer]], items: Sequence[Item]
    ) -> list[Answer]:
        """Answers in order, a few at a time. After an error, what is in flight still lands."""
        workers = min(self.adapter.concurrency, len(items))
        if workers <= 1:
            return [await ask(item) for item in items]
        answers: list[Any] = [None] * len(items)
        errors: list[Exception] = []
        queue = enumerate(items)

        async def work() -> None:
            for place, item in queue:
                try:
                    answers[place] = await ask(item)
                except Exception as error:
                    errors.append(error)
                    self.meter.halt(error)
                if errors:
                    return

        await asyncio.gather(*(work() for _ in range(workers)))
        if errors:
            raise errors[0]
        return answers

    def keep_accounts(self, side: Side, accounts: Mapping[str, Account | None]) -> None:
        self.journal.put_accounts(
            side, {key: account and self.framed(side, account) for key, account in accounts.items()}
        )
        if self.degree_watch:
            self.degree_watch.see(side, accounts.values())

    def keep_profiles(self, side: Side, accounts: Sequence[Account]) -> None:
        """Store accounts that came with another answer, if a look-up would tell no more."""
        told = [
            way for way in self.capabilities.degrees if self.capabilities.owner_side(way) is side
        ]
        self.keep_accounts(
            side,
            {
                account.id: account
                for account in accounts
                if all(account.degree(direction) is not None for direction in told)
            },
        )

    def framed(self, side: Side, account: Account) -> Account:
        inside = self.adapter.in_frame(side, account)
        return account if inside == account.in_frame else account._replace(in_frame=inside)

    async def drawn(
        self, draws: Sequence[Draw], make: Callable[[Draw], Awaitable[Drawn]], *, free: bool = False
    ) -> list[Drawn]:
        """Each draw's stored value, or else a new one, which is then stored."""
        known = self.journal.draws(draws)
        if len(known) == len(draws):
            return [known[draw] for draw in draws]
        missing = [draw for draw in dict.fromkeys(draws) if draw not in known]

        async def buy(draw: Draw) -> None:
            known[draw] = await make(draw)
            self.journal.put_draws({draw: known[draw]})

        if not free:
            await self.each(buy, missing)
        elif missing:
            made = {draw: await make(draw) for draw in missing}
            self.journal.put_draws(made)
            known.update(made)
        return [known[draw] for draw in draws]
