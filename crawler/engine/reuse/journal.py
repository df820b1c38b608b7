"""A journal that copies an answer from the earlier crawl at the moment that it is asked for.

A method cannot tell such an answer from a bought one, and never learns what else the earlier crawl
holds. So whom it selects does not depend on that, and the new database needs no other.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ....adapters.base import Adapter
from ....adapters.contract import (
    SERVICE_NOTE,
    Account,
    Capabilities,
    Clock,
    Cluster,
    Draw,
    Drawn,
    Page,
    PageKey,
    Side,
)
from ....state.checkpoints import Checkpoints
from ....state.journal import StoredJournal
from ....state.store import Store
from .earlier import EarlierCrawl, page_before
from .tally import Tally


def cutting_pages(capabilities: Capabilities) -> Capabilities:
    """So that how much the earlier crawl asked of a list does not decide how much is read."""
    lists = {
        direction: replace(paging, cut_to_size=paging.any_size)
        for direction, paging in capabilities.lists.items()
    }
    return replace(capabilities, lists=lists)


class ReusingJournal(StoredJournal):
    def __init__(
        self, store: Store, earlier: EarlierCrawl, adapter: Adapter, seed: int, clock: Clock
    ) -> None:
        super().__init__(store)
        self._earlier, self._adapter, self._clock = earlier, adapter, clock
        self._checkpoints = Checkpoints(store)
        self._tally = Tally.of(self._checkpoints)
        self._same_seed = seed == earlier.identity.seed
        self._index_notes = self._shared_index_notes()
        self._tally.offered, self._tally.missing_attributes = True, earlier.missing_attributes
        self._checkpoints.put(reused=self._tally)
        if service := adapter.service():  # for the next reuse, should this crawl send nothing
            self.put_note(SERVICE_NOTE, service)

    def accounts(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        known = super().accounts(side, ids)
        missing = [key for key in ids if key not in known]
        if missing and (found := self._earlier.profiles(side, missing)):
            self.put_accounts(side, found)
            self._count("profile", len(found))
            known |= super().accounts(side, list(found))
        return known

    def page(self, key: PageKey) -> Page | None:
        if (page := super().page(key)) is not None:
            return page
        if (page := self._earlier.page(key, page_before(super().page, key))) is not None:
            self.put_page(key, page)
            self._count("list page", 1)
            capabilities = self._adapter.capabilities
            if capabilities.lists[key.direction].carries_degrees:
                self.accounts(
                    capabilities.owner_side(capabilities.reverse(key.direction)), page.ids
                )
        return page

    def cluster(self, side: Side, cluster: Cluster) -> tuple[str, ...] | None:
        ids, index = super().cluster(side, cluster), self._adapter.capabilities.frames[side].index
        if ids is not None or not (index and index.span and side in self._same_frames):
            return ids
        if (ids := self._earlier.answers.cluster(side, cluster)) is not None:
            self.put_cluster(side, cluster, ids)
            self._count("frame listing", 1)
            if index.carries_degrees:
                self.accounts(side, ids)
        return ids

    def memberships(self, side: Side, ids: Sequence[str]) -> dict[str, bool]:
        known = super().memberships(side, ids)
        if side not in self._same_frames:
            return known
        found = self._earlier.answers.memberships(side, [key for key in ids if key not in known])
        for key, in_frame in found.items():
            self.put_membership(side, key, in_frame)
        self._count("frame check", len(found))
        return known | found

    def draws(self, draws: Sequence[Draw]) -> dict[Draw, Drawn]:
        known = super().draws(draws)
        wanted = [each for each in draws if each.purpose.startswith(self._paid_draws)]
        if found := self._earlier.answers.draws([each for each in wanted if each not in known]):
            self.put_draws(found)
            self._count("draw", len(found))
        return known | found

    def note(self, key: str) -> Any | None:
        value = super().note(key)
        if value is None and key.startswith((*self._index_notes, *self._adapter.ANSWER_NOTES)):
            value = self._earlier.note(key)
            if value is not None:
                self.put_note(key, value)
                self._count("frame listing", int(key.startswith(self._index_notes)))
        return value

    def _shared_index_notes(self) -> tuple[str, ...]:
        """Empty if this crawl has measured the index for itself: its positions may differ."""
        earlier, notes = self._earlier, self._adapter.index_notes(self._earlier.note)
        if not (notes and earlier.same_frame_keys) or self._index_lacks_attributes():
            return ()
        return notes if super().note(notes[0]) in (None, earlier.note(notes[0])) else ()

    def _index_lacks_attributes(self) -> bool:
        frame = self._adapter.capabilities.frames.get(Side.ACCOUNT)
        has_profiles = frame and frame.index and frame.index.carries_degrees
        return bool(has_profiles and self._earlier.missing_attributes)

    @cached_property
    def _same_frames(self) -> set[Side]:
        """First read in a round, when the adapter has opened and knows its frames."""
        earlier, notes = self._earlier, self._adapter.index_notes(self._earlier.note)
        if self._index_lacks_attributes() or (
            notes and super().note(notes[0]) != earlier.note(notes[0])
        ):
            return set()
        return set(filter(earlier.has_frame, self._adapter.capabilities.frames))

    @cached_property
    def _paid_draws(self) -> tuple[str, ...]:
        """Their purposes. A neighbour's draw is not among them, as it does not name its owner."""
        if not self._same_seed:
            return ()
        capabilities = self._adapter.capabilities
        sides = [side for side in self._same_frames if capabilities.frames[side].requests_per_draw]
        edges = ["edge/"] if capabilities.random_edges else []
        return (*(f"vertex/{side}/" for side in sides), *edges)

    def _count(self, what: str, number: int) -> None:
        if not number:
            return
        tally = self._tally
        tally.counts[what] = tally.counts.get(what, 0) + number
        times = [*tally.period, *self._earlier.period()]
        tally.period = [min(times), max(times)] if times else []
        tally.taken_at, tally.round = self._clock.now(), self._checkpoints.latest_round()
        tally.same_seed |= self._same_seed
        self._checkpoints.put(reused=tally)
