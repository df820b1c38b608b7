"""Finds where a list ends. VK's `count` often includes a few accounts that it does not list."""

from collections.abc import Awaitable, Callable

from ...contract import Notes, Page, Status

_EMPTY_TRIES = 3
_FEW = 3  # or a hundredth of the count


class ListEnds:
    def __init__(self, method: str, page_size: int, notes: Notes) -> None:
        self._page_size, self._notes, self._note = page_size, notes, f"vk/pages/{method}"
        # The longest page so far; whether a page of that length went on; whether a count was high.
        self._longest, self._is_cut, self._overcounts = notes.note(self._note) or (0, False, False)

    async def page(self, offset: int, fetch: Callable[[], Awaitable[Page]]) -> Page:
        """One that stays empty far below its count repeats its cursor: the list is cut short."""
        page = await fetch()
        for _ in range(self._further_tries(page, offset)):
            if not page.ids and page.next is not None:
                page = await fetch()
        if page.status is not Status.OK:
            return page
        length, is_near = len(page.ids), _is_near_end(page, offset)
        # A server may give shorter pages than were asked for, and those are full.
        may_be_full = length >= self._longest and (self._is_cut or not self._overcounts)
        ends = is_near and not (length and (may_be_full or length >= self._page_size))
        before = self._longest, self._is_cut, self._overcounts
        self._longest = max(self._longest, length)
        self._is_cut |= bool(length) and 0 < offset < self._page_size
        self._overcounts |= is_near and not length and offset > 0
        if (now := (self._longest, self._is_cut, self._overcounts)) != before:
            self._notes.put_note(self._note, now)
        return page._replace(next=None) if ends else page

    def _further_tries(self, page: Page, offset: int) -> int:
        """An empty page may be a glitch."""
        return 1 if self._overcounts and _is_near_end(page, offset) else _EMPTY_TRIES - 1


def _is_near_end(page: Page, offset: int) -> bool:
    count = page.total or 0
    return 0 < count - offset - len(page.ids) <= max(_FEW, count // 100)
