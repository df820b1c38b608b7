"""How many live accounts a frame holds, judged from the uniform draws."""

import math
from collections import Counter

from ..contract import Frame, Interval

_Z = 1.959964


class PopulationTally:
    def __init__(self) -> None:
        self.tried = 0
        self.live = 0
        # Taken for live on the word of an empty list, which some services also give for dead IDs.
        self.doubtful = 0
        self.lists_tell_absence = False
        self._times_drawn: Counter[str] = Counter()
        self._collisions = 0

    def add(self, frame: Frame, live_id: str | None) -> None:
        self.tried += 1
        if live_id is None:
            return
        self.live += 1
        if frame.size is None and frame.population is None:
            self._collisions += self._times_drawn[live_id]
            self._times_drawn[live_id] += 1

    def interval(self, frame: Frame) -> Interval:
        known = frame.population or (frame.size if frame.all_live else None)
        if known:
            return Interval(known, known, known)
        if not self.live:
            return Interval(None)
        if frame.size:
            return self._from_hit_rate(frame.size)
        pairs = math.comb(self.live, 2)
        return Interval.from_repeats(pairs, self._collisions, len(self._times_drawn))

    def _from_hit_rate(self, size: int) -> Interval:
        certain = self.live - (0 if self.lists_tell_absence else self.doubtful)
        low, high = _wilson(certain, self.tried)[0], _wilson(self.live, self.tried)[1]
        return Interval(*(round(size * share) for share in (self.live / self.tried, low, high)))


def _wilson(hits: int, tries: int) -> tuple[float, float]:
    middle = hits + _Z**2 / 2
    spread = _Z * math.sqrt(hits * (tries - hits) / tries + _Z**2 / 4)
    return (middle - spread) / (tries + _Z**2), (middle + spread) / (tries + _Z**2)
