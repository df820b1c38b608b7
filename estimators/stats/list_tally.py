"""How the lists that a method asked for turned out."""

from dataclasses import dataclass

from ...adapters.contract import Neighbors, Status

ALL_HIDDEN = 300  # lists tried without one readable, before giving up


@dataclass
class ListTally:
    readable: int = 0
    hidden: int = 0
    cut: int = 0  # of the readable ones: those whose end was not reached

    def note(self, listed: Neighbors) -> None:
        self.hidden += listed.status is Status.HIDDEN
        if listed.status is Status.OK:
            self.readable += 1
            self.cut += not listed.complete and len(listed.ids) != listed.total

    @property
    def hidden_share(self) -> float:
        return self.hidden / (self.hidden + self.readable)
