"""A follow network of any size, with exact counts, whose lists are computed when asked for.

Accounts fall into cells by followers, follows and taste. An account of source class a follows one
of follower class b with a chance p[a, b], fitted so that both distributions come out as given.
Accounts are numbered from the least followed up. There are no communities.
"""

import math
from bisect import bisect_right
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from .shapes import Knots, Shape

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Slots = TypeVar("Slots", int, Integers)

# These and SHUFFLE are primes.
STRIDES = np.array([2147483647, 2147483629, 2147483587, 2147483579, 2147483563, 2147483549])
SHUFFLE = 2305843009213693951
TASTES = (-1, 0, 1)
LANES, STRATA, BURST = 5, 20, 400
FIRST_DAY, FOUR_YEARS = datetime(2023, 1, 1), 126_230_400


def _classes(knots: Knots, accounts: int, step: float) -> tuple[Integers, Integers]:
    """Distinct degrees from 0 up, and how many accounts have each."""
    degrees, counts = np.log(np.array(knots, float)).T
    top = np.exp(np.interp(-np.log(np.arange(1, 301)), -counts, degrees)).astype(np.int64)
    grid = np.unique(np.floor(step ** np.arange(np.log(top[-1]) / np.log(step))).astype(np.int64))
    at_least = np.r_[accounts, np.exp(np.interp(np.log(grid), degrees, counts)).round(), 300]
    sizes = np.r_[-np.diff(at_least), np.ones(300)].astype(np.int64)
    values = np.r_[0, np.round(np.sqrt(grid * (np.r_[grid[1:], top[-1]] - 1))), top[::-1]].astype(
        np.int64
    )
    return values[sizes > 0], sizes[sizes > 0]


class _Shuffle:
    """Permutes the blocks within each span."""

    def __init__(self, span: int, block: int) -> None:
        self._span, self._block, self._count = span, block, span // block
        self._factor, self._inverse = SHUFFLE % self._count, pow(SHUFFLE, -1, self._count)

    def apply(self, slot: Slots) -> Slots:
        place = slot % self._span // self._block
        return slot + ((place + 1) * self._factor % self._count - place) * self._block

    def undo(self, slot: int) -> int:
        place = slot % self._span // self._block
        return slot + ((place * self._inverse - 1) % self._count - place) * self._block


class Network:
    def __init__(self, shape: Shape) -> None:
        self.shape, n = shape, shape.accounts
        self.degrees, self.sizes = _classes(shape.followers, n - bool(shape.default), 1.01)
        if shape.default:
            self.degrees, self.sizes = np.r_[self.degrees, shape.default], np.r_[self.sizes, 1]
        self.starts = np.r_[0, np.cumsum(self.sizes)]
        lengths, counts = _classes(shape.follows, n, 1.25)
        lengths, counts = (
            np.r_[lengths[:-300], lengths[-300:].reshape(10, 30).mean(1)],
            np.r_[counts[:-300], [30] * 10],
        )
        cuts = ndtri(np.r_[0, np.cumsum(counts)] / counts.sum())
        rank = ndtri((self.starts[:-1] + self.sizes / 2) / n)
        below = ndtr((cuts - shape.correlation * rank[:, None]) / np.sqrt(1 - shape.correlation**2))
        shares = np.cumsum(np.repeat(np.diff(below), len(TASTES), axis=1) / len(TASTES), axis=1)
        jitter = np.random.default_rng(shape.salt).random((len(rank), 1))
        ends = np.minimum(
            np.floor(shares * self.sizes[:, None] + jitter), self.sizes[:, None]
        ).astype(np.int64)
        ends[:, -1] = self.sizes
        self.cells = np.diff(ends, prepend=0)  # [follower class, source class]
        self.cell_ends = np.cumsum(self.cells)
        self.chance = self._fit(np.repeat(lengths, len(TASTES)), np.tile(TASTES, len(lengths)))
        unit = LANES * STRATA * BURST
        self.ids = int(n / shape.live_ids / unit + 1) * unit
        self._lanes = [self._shuffles(lane) for lane in range(LANES)]
        # Plain lists are several times faster than arrays for one account at a time.
        self._starts, self._degrees = self.starts.tolist(), self.degrees.tolist()
        self._follower_weights = lru_cache(32)(self._cumulative_weights)
        self.list_of = lru_cache(256)(self._list_of)
        self.profile = lru_cache(300_000)(self._profile)

    def _fit(self, lengths: Floats, tastes: Integers) -> Floats:
        shape, sources = self.shape, self.cells.sum(0)
        wanted_in = self.degrees * shape.listed
        wanted_out = lengths * (wanted_in @ self.sizes) / (lengths @ sources)
        tilt = shape.taste * tastes - shape.selectivity * np.log10(np.maximum(lengths, 1) / 100)
        kernel = (np.maximum(self.degrees, 1) / 1000.0) ** tilt[:, None]
        x, y = wanted_out / shape.accounts, wanted_in / wanted_in.mean()
        for _ in range(150):
            odds = x[:, None] * y * kernel
            x = x * wanted_out / np.maximum((odds / (1 + odds)) @ self.sizes, 1e-300)
            odds = x[:, None] * y * kernel
            y = y * wanted_in / np.maximum(sources @ (odds / (1 + odds)), 1e-300)
        odds = x[:, None] * y * kernel
        return odds / (1 + odds)

    def id_of(self, account: int) -> int:
        slot, lane = divmod(self.shape.accounts - 1 - account, LANES)
        for step in reversed(self._lanes[lane]):
            slot = step.undo(slot)
        return slot * LANES + lane + 1

    def account_of(self, number: int) -> int | None:
        """None for an unused ID, or an account that has left."""
        slot, lane = divmod(number - 1, LANES)
        for step in self._lanes[lane]:
            slot = step.apply(slot)
        account = self.shape.accounts - 1 - slot * LANES - lane
        return account if 1 <= number <= self.ids and account >= 0 else None

    def accounts_between(self, lowest: int, highest: int) -> Integers:
        """The accounts that have these IDs, in no order."""
        found = []
        for first in range(lowest, lowest + LANES):
            slots, lane = (np.arange(first, highest + 1, LANES) - 1) // LANES, (first - 1) % LANES
            for step in self._lanes[lane]:
                slots = step.apply(slots)
            accounts = self.shape.accounts - 1 - slots * LANES - lane
            found.append(accounts[accounts >= 0])
        return np.concatenate(found)

    def _shuffles(self, lane: int) -> list[_Shuffle]:
        """Neighbouring IDs are alike: a fifth are ranked by age, and a fifth came in bursts."""
        slots = self.ids // LANES
        within_stratum = (slots // STRATA, 1)
        steps = ([within_stratum], [(slots, BURST), within_stratum], [(slots, 1)])[min(lane, 2)]
        return [_Shuffle(*step) for step in steps]

    def followers_count(self, account: int) -> int:
        return self._degrees[bisect_right(self._starts, account) - 1]

    def _draw(self, account: int) -> tuple[np.random.Generator, Integers]:
        rng = np.random.default_rng((self.shape.salt, account))
        source = self.cell_ends.searchsorted(account, "right") % self.cells.shape[1]
        return rng, rng.binomial(self.sizes, self.chance[source])

    def follows_count(self, account: int) -> int:
        rng, taken = self._draw(account)
        listed = int(taken.sum())
        return listed + int(rng.poisson(listed * (1 / self.shape.listed - 1)))

    def posting_chance(self, followers: Any) -> Any:
        return 1 - 0.85 / (1 + followers / 4) ** 0.6

    def posts_count(self, account: int) -> int:
        """Most accounts without followers never posted, and nearly all large ones did."""
        followers = self.followers_count(account)
        if account * 0.6180339887498949 % 1 >= self.posting_chance(followers):
            return 0
        spread = math.exp(ndtri(0.001 + 0.998 * (account * 0.41421356237309515 % 1)))
        return 1 + int(3 * (1 + followers) ** 0.6 * spread)

    def created_at(self, account: int) -> str:
        """IDs were given out evenly over the four years from 2023."""
        seconds = FOUR_YEARS * (self.id_of(account) - 1) // self.ids
        return f"{(FIRST_DAY + timedelta(seconds=seconds)).isoformat()}Z"

    def _profile(self, account: int) -> tuple[int, int, int, str]:
        return (
            self.followers_count(account),
            self.follows_count(account),
            self.posts_count(account),
            self.created_at(account),
        )

    def is_hidden(self, account: int) -> bool:
        return account * 2654435761 % 1000 < 1000 * self.shape.hidden

    def _list_of(self, account: int) -> Integers:
        """Whom the account follows, newest first."""
        rng, taken = self._draw(account)
        kinds = np.repeat(np.arange(len(taken)), taken)
        turn = np.arange(len(kinds)) - np.repeat(np.cumsum(taken) - taken, taken)
        first, stride = rng.integers(0, self.sizes), rng.choice(STRIDES, len(taken))
        targets = self.starts[kinds] + (first[kinds] + turn * stride[kinds]) % self.sizes[kinds]
        order = self.shape.age_order
        age = order * ndtri((np.arange(len(kinds)) + 0.5) / max(len(kinds), 1))
        age += np.sqrt(1 - order**2) * rng.standard_normal(len(kinds))
        if self.shape.default:
            age[targets == self.shape.accounts - 1] = np.inf
        return targets[np.argsort(age)]

    def followers_page(self, account: int, start: int, size: int) -> tuple[Integers, int]:
        """Followers of the right kinds, though their own lists need not name the account."""
        kind = np.searchsorted(self.starts, account, "right") - 1
        total = round(self.degrees[kind] * self.shape.listed)
        rng = np.random.default_rng((self.shape.salt, account, start + 1))
        weights = self._follower_weights(kind)
        cells = np.searchsorted(
            weights, rng.random(max(0, min(size, total - start))) * weights[-1], "right"
        )
        return np.unique(
            self.cell_ends[cells] - 1 - rng.integers(0, self.cells.ravel()[cells])
        ), total

    def _cumulative_weights(self, kind: int) -> Floats:
        return np.cumsum(self.cells * self.chance[:, kind])

    def count(self, degrees: ArrayLike, posted: bool = False) -> NDArray[Any]:
        """The accounts with at least these many followers; with `posted`, those that posted."""
        sizes = self.sizes * (self.posting_chance(self.degrees) if posted else 1)
        at_least = np.r_[np.cumsum(sizes[::-1])[::-1], 0]
        return at_least[np.searchsorted(self.degrees, np.ceil(np.asarray(degrees) - 1e-9))]

    def top(self, k: int) -> range:
        return range(self.shape.accounts - 1, self.shape.accounts - 1 - k, -1)
