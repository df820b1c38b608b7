"""Tells a key that is wrong from a value that is merely missing now and then."""

from collections import Counter

from ..contract import Notes

ENOUGH_DOUBT = 20


class Evidence:
    """What the service has been seen to do, in this run or an earlier one."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._seen: set[str] = set(notes.note("rest/seen") or ())
        self._doubts: Counter[str] = Counter()

    def __contains__(self, fact: str) -> bool:
        return fact in self._seen

    def __bool__(self) -> bool:
        return bool(self._seen)

    def confirm(self, fact: str) -> None:
        if fact not in self._seen:
            self._seen.add(fact)
            self._notes.put_note("rest/seen", sorted(self._seen))

    def refutes(self, fact: str, doubt: int = 1) -> bool:
        """Count a case where it was expected. True once there are many, and it was never seen."""
        self._doubts[fact] += doubt
        return fact not in self._seen and self._doubts[fact] >= ENOUGH_DOUBT
