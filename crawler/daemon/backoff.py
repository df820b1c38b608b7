"""When a job that failed is tried again."""

from ..result import Result

_FREE = (2.0, 900.0)  # the first and the longest pause, in seconds
_COSTLY = (60.0, 6 * 3600.0)


class Backoff:
    """Pauses double. They are long where trying costs requests, and start over on progress."""

    def __init__(self) -> None:
        self._last = 0.0

    def reset(self) -> None:
        self._last = 0.0

    def pause(self, before: Result | None, after: Result | None, crashed: bool = False) -> float:
        (sent_before, answered_before), (sent, answered) = _counts(before), _counts(after)
        # A crash may lose the very answer that causes it, and buy it again each time.
        if answered > answered_before and not crashed:
            self.reset()
        first, longest = _COSTLY if crashed or sent > sent_before else _FREE
        self._last = min(max(2 * self._last, first), longest)
        return self._last


def _counts(result: Result | None) -> tuple[int, int]:
    if result is None:
        return 0, 0
    failed = result.progress.failed_requests if result.progress else 0
    return result.spent.requests, result.spent.requests - failed
