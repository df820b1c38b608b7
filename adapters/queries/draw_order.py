"""Keeps someone who knows the seed from working out the real IDs in a shared fixture.

A fixture must give a method its uniform accounts in the order that the method first got them, and
the seed and an ID range would name each one. So two things depend on the service's answers, taken
in the order of drawing: all draws after the first few, and the order in which a batch is handed on.
The same crawl always comes out the same, but a fixture holds neither that order nor any name.
"""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ..contract import Account
from ..randomness import Seed, random_bits

_STEP = 32  # draws between chances to fix the salt, rounded up to whole look-ups
_ENOUGH = 16  # live accounts, whose answers nobody could guess in order


class DrawOrder:
    def __init__(self) -> None:
        self._heard: defaultdict[str, Any] = defaultdict(hashlib.blake2b)
        self._live: Counter[str] = Counter()
        self._salts: dict[str, int] = {}

    def salt(self, purpose: str) -> int:
        """Mixed into the bits of each draw."""
        return self._salts.get(purpose, 0)

    def may_draw(self, purpose: str, start: int, wanted: int, batch: int) -> int:
        """How many of the draws from `start` on have a salt that can no longer change."""
        return wanted if purpose in self._salts else min(wanted, -(start + 1) % _step(batch) + 1)

    def hear(self, purpose: str, answers: Sequence[Any]) -> None:
        self._heard[purpose].update(json.dumps(answers).encode())

    def hear_accounts(
        self, purpose: str, accounts: Sequence[Account | None], drawn: int, batch: int
    ) -> None:
        """The latest of `drawn` candidates, with None for the dead."""
        self.hear(purpose, [account and account[:4] for account in accounts])
        self._live[purpose] += sum(account is not None for account in accounts)
        if drawn % _step(batch) == 0 and self._live[purpose] >= _ENOUGH:
            self._salts.setdefault(purpose, int.from_bytes(self._heard[purpose].digest()[:8]))

    def shuffle(self, seed: Seed, purpose: str, live: dict[int, Account]) -> dict[int, Account]:
        """Accounts by the number of their draw, shuffled."""
        bits = random_bits(seed, f"order/{self._heard[purpose].hexdigest()}", 0, len(live))
        return {number: live[number] for _, number in sorted(zip(bits.tolist(), live, strict=True))}


def _step(batch: int) -> int:
    return _STEP + -_STEP % batch
