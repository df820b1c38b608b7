"""Notices a service that withholds the very count that a crawl measures."""

from collections.abc import Iterable

from ..contract import Account, Direction, InputError, Side

_ENOUGH = 30  # profiles without the count, before any has had it


class DegreeWatch:
    def __init__(self, side: Side, direction: Direction, counts: str) -> None:
        """`counts` names them for the user, such as "followers"."""
        self._side, self._direction, self._counts = side, direction, counts
        self._without, self._is_told = 0, False

    def see(self, side: Side, accounts: Iterable[Account | None]) -> None:
        if self._is_told or side is not self._side:
            return
        # Counts that were copied from another server say nothing about this one's.
        own = [account for account in accounts if account and account.exact]
        self._is_told = any(account.degree(self._direction) is not None for account in own)
        self._without += sum(not account.hidden for account in own)
        if not self._is_told and self._without >= _ENOUGH:
            raise InputError(
                f"the server hides its counts of {self._counts}: {self._without:,} profiles in a "
                "row came without one. A token with more permissions may show them. Or measure "
                "something else, with another method.degree and --db OTHER.db."
            )
