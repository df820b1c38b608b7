"""What an endpoint has refused one token, and which refusals later answers have borne out."""

import asyncio
import hashlib
import math
import re
from typing import Any, NamedTuple
from urllib.parse import unquote

from ..contract import Notes, Subject
from .messages import Reply

_MOST_KINDS = 8  # past it the wording evidently varies, and tells nothing
_CHANCE = 1e-6  # that a healthy endpoint gives a run of refusals that is checked
_SHORTEST_RUN = 8
_MANY_ANSWERS = 50
_SOON = 60.0  # seconds: by a later answer, a fault of the service may have come and gone
_LONGEST_CODE = 4  # characters: a longer word with a digit is an ID or a time


class Refusal(NamedTuple):
    subject: Subject
    kind: str
    round: int
    sent: float = math.inf  # not known of an earlier run's
    heard: float = -math.inf


def kind_of(reply: Reply, subject: Subject) -> str:
    """The same for replies that differ only in whom they name. It is a hash, so holds no token."""
    asked = f"{unquote(str(reply.url))} {subject.ids} {subject.pages}"
    names = {word for word in re.findall(r"\w+", asked) if not word.isalpha()}
    words = {
        word
        for word in re.findall(r"\w+", reply.text()[:2000])
        if word not in names and (word.isalpha() or len(word) <= _LONGEST_CODE)
    }
    return f"{reply.status}:{hashlib.sha256(repr(sorted(words)).encode()).hexdigest()[:12]}"


class Refusals:
    def __init__(self, notes: Notes, name: str) -> None:
        self.turn = asyncio.Lock()  # one check serves all who wait
        self._notes, self._note = notes, f"refusals/{name}"
        kinds, counts, rows, requests = notes.note(self._note) or ({}, (0, 0), (), {})
        # True for a kind that came while others were answered, and False for the service's own.
        self.kinds: dict[str, bool] = kinds
        self._answers, self._refused = counts
        # No request that was sent after these has been answered yet.
        self.unconfirmed = [Refusal(Subject(*subject), *rest) for subject, *rest in rows]
        self.requests: dict[str, Any] = requests  # the latest to get each new, ambiguous kind
        self.last_answered = -math.inf  # when that request was sent

    def is_new(self, kind: str) -> bool:
        return kind not in self.kinds and len(self.kinds) < _MOST_KINDS

    def is_surprising(self, kind: str) -> bool:
        """Whether a new kind comes late, or rewords a status whose usual words are known."""
        statuses = {known.partition(":")[0] for known in self.kinds}
        return self._answers >= _MANY_ANSWERS or kind.partition(":")[0] in statuses

    @property
    def run(self) -> int:
        """How many were refused in a row, in the order of sending."""
        return sum(each.sent > self.last_answered for each in self.unconfirmed)

    @property
    def unlikely_run(self) -> float:
        """At the share of refusals that has been borne out so far."""
        share = (self._refused + 1) / (self._refused + self._answers + 2)
        return max(_SHORTEST_RUN, math.log(_CHANCE) / math.log(share))

    def answered(self, sent: float) -> None:
        self._answers += 1
        self.last_answered = max(self.last_answered, sent)
        overdue = self.overdue()
        if confirmed := [e for e in self.unconfirmed if e.heard <= sent and e.kind not in overdue]:
            self.remove(confirmed)
            self._refused += len(confirmed)
            self.kinds |= {each.kind: True for each in confirmed if self.is_new(each.kind)}
            self._save()

    def overdue(self) -> dict[str, Subject]:
        """New kinds that only a late answer has followed, and whom each last refused."""
        new = [e for e in self.unconfirmed if self.is_new(e.kind) and e.kind in self.requests]
        late = {each.kind for each in new if each.heard + _SOON < self.last_answered}
        return {each.kind: each.subject for each in new if each.kind in late}

    def add(self, refusal: Refusal, request: Any = None) -> None:
        if request and self.is_new(refusal.kind):
            self.requests[refusal.kind] = request
        self.unconfirmed.append(refusal)
        self._save()

    def count(self) -> None:
        """One that needs no confirming."""
        self._refused += 1

    def settle(self, kind: str, is_accounts: bool) -> None:
        self.kinds[kind] = is_accounts
        self._save()

    def remove(self, refusals: list[Refusal]) -> None:
        self.unconfirmed = [each for each in self.unconfirmed if each not in refusals]
        self._save()

    def _save(self) -> None:
        rows = [each[:3] for each in self.unconfirmed]
        kinds = {each.kind for each in self.unconfirmed}
        self.requests = {kind: each for kind, each in self.requests.items() if kind in kinds}
        counts = self._answers, self._refused
        self._notes.put_note(self._note, [self.kinds, counts, rows, self.requests])
