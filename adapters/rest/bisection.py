"""Finds where an index ends, in about log2(end / page size) pages."""

from dataclasses import dataclass, field

_SIGNS_OF_THE_END = 2  # one empty page may be a glitch, and would cut the frame short
_SHORT_PAGES = 2  # in a row that are followed up, before the search leaps on


@dataclass
class Bisection:
    """Positions are offsets or IDs. A page that starts at a position holds what lies past it."""

    start: int = 0  # nothing lies at or before this position
    reached: int = 0  # the last position known to be taken
    empty_from: int | None = None
    longest: int = 0  # the most entries seen on a page, which may be fewer than were asked for
    near: bool = True  # whether the last page suggests that `reached` is the end
    signs: int = 0
    short_pages: int = 0  # in a row
    first_id: str | None = None
    # Of each page of IDs: where it started, the last ID on it, and how many accounts it held.
    pages: list[list[int]] = field(default_factory=list)

    @property
    def is_done(self) -> bool:
        return self.signs >= _SIGNS_OF_THE_END

    def next_position(self, guess: int) -> int:
        if self.near:
            return self.reached
        if self.empty_from is None:
            return max(guess, 2 * self.reached - self.start)
        return (self.reached + self.empty_from) // 2

    def learn(self, position: int, count: int, reached: int, page_size: int) -> None:
        """The page at `position` held `count` entries, the last of them at `reached`."""
        # Services leave entries out of any page, so a short one only suggests where to look.
        # A few entries under a known ceiling are a sign, or a growing index would never end.
        is_last = not count or (2 * count < self.longest and self.empty_from is not None)
        self.signs = self.signs + 1 if is_last and position == self.reached else 0
        self.short_pages = self.short_pages + 1 if 0 < count < (self.longest or page_size) else 0
        self.near = bool(self.signs) or 0 < self.short_pages <= _SHORT_PAGES
        self.longest = max(self.longest, count)
        if not count:
            self.empty_from = position
            return
        self.reached = reached
        # The index grew, or the empty page was a glitch.
        if self.empty_from is not None and reached > self.empty_from:
            self.empty_from = None
