"""How much one query may ask for. GitHub does not say, and refuses what takes over 10 s."""

from ...contract import Notes

_SMALLEST = 25  # a query this small that fails says more about the service than about its size
_ANSWERS_TO_GROW = 20


class QuerySize:
    """Halves at a refusal. It grows back slowly, as an outage looks like a refusal too."""

    def __init__(self, name: str, largest: int) -> None:
        self._note, self._largest = f"github/size/{name}", largest
        self.limit, self._answers = largest, 0

    def open(self, notes: Notes) -> None:
        self._notes = notes
        self.limit = min(notes.note(self._note) or self._largest, self._largest)

    def may_shrink(self, size: int) -> bool:
        return size > _SMALLEST

    def refused(self, size: int) -> None:
        if self.may_shrink(size):
            self._set(min(self.limit, max(size // 2, _SMALLEST)))

    def answered(self) -> None:
        self._answers += 1
        if self._answers >= _ANSWERS_TO_GROW and self.limit < self._largest:
            self._set(min(self.limit * 5 // 4, self._largest))

    def _set(self, limit: int) -> None:
        self.limit, self._answers = limit, 0
        self._notes.put_note(self._note, limit)
