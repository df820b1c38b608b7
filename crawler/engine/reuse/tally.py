"""What a crawl has taken from earlier ones. It is stored, and so outlasts them."""

import time
from dataclasses import dataclass, field
from typing import Self

from ....state.checkpoints import StoredCheckpoints
from ....state.file import as_stored
from ...views import wording

_NOTHING = "The earlier crawl held no answer that this one could use, so none was reused."


@dataclass
class Tally:
    offered: bool = False  # some run was given an earlier crawl
    counts: dict[str, int] = field(default_factory=dict)  # by the name of the answers
    period: list[float] = field(default_factory=list)  # in which they were fetched
    taken_at: float = 0.0  # when the latest was copied
    round: int = 0  # that was under way then
    same_seed: bool = False
    missing_attributes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, checkpoints: StoredCheckpoints) -> Self:
        with as_stored():
            return cls(**checkpoints.get("reused") or {})

    def warnings(self) -> list[str]:
        if not self.offered:
            return []
        found = [self._reused() if self.counts else _NOTHING]
        if self.missing_attributes:
            found.append(
                f"The earlier crawl's profiles lack {', '.join(self.missing_attributes)}, or "
                "define it differently. So profiles were bought again rather than reused."
            )
        return found

    def _reused(self) -> str:
        kinds = ", ".join(
            wording.counted(count, noun) for noun, count in sorted(self.counts.items())
        )
        text = f"Answers were reused from an earlier crawl, at no cost: {kinds}."
        if self.period:
            days = dict.fromkeys(time.strftime("%Y-%m-%d", time.gmtime(at)) for at in self.period)
            age = wording.duration(max(0.0, self.taken_at - self.period[0]))
            text += (
                f" They date from {' to '.join(days)} (UTC), and were up to {age} old. "
                "They miss any change since."
            )
        if self.same_seed:
            text += " Both crawls have the same seed, so their samples overlap."
        return text
