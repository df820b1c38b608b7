"""What a reader of a census must be told about the network's imperfections."""

import numpy as np

from ..stats.intervals import Tally
from .coverage import Coverage
from .survey import Survey

_NOTICEABLE = 0.01
_ENOUGH_LISTS = 50


def caveats(survey: Survey, coverage: Coverage, reads_lists: bool) -> list[str]:
    accounts, found = survey.accounts_met, []
    asked = max(1, np.count_nonzero(accounts.asked))
    if not reads_lists:
        found.append(
            "The source offers no lists that name the measured accounts, so only uniform accounts "
            "were used. The tail's intervals are wide, and the top list is only those drawn."
        )
    if coverage.hidden:
        found.append(
            f"Hidden lists hold about {_share(coverage.hidden)} of the edges. The other lists were "
            "weighted up, which assumes that hidden ones name the same kinds of account."
        )
    if abs(coverage.short) >= _NOTICEABLE:
        way = "shorter" if coverage.short > 0 else "longer"
        found.append(
            f"Lists were {_share(abs(coverage.short))} {way} than the counts on their profiles. "
            "Degrees are the counts, and the lists were weighted to match."
        )
    if coverage.unread >= _NOTICEABLE:
        found.append(
            f"About {_share(coverage.unread)} of the edges are on lists too long for this budget. "
            "They were taken to be like those read, and the intervals were widened for it."
        )
    if outside := np.count_nonzero(accounts.outside):
        found.append(
            f"The frame is only part of the network: {_share(outside / len(accounts.ids))} of the "
            "accounts met lie outside it. The counts are of its accounts, with their full degrees."
        )
    share = coverage.overall_share
    if share is not None and abs(share - 1) >= _NOTICEABLE:
        found.append(
            f"The frame's lists explain {_share(share)} of known accounts' degrees. "
            "Unknown accounts of similar degree were taken to be alike in this."
        )
    if accounts.absent:
        found.append(
            f"{_share(accounts.absent / asked)} of the accounts looked up no longer exist, though "
            "lists name them. They are not counted."
        )
    if accounts.unknown:
        found.append(
            f"{accounts.unknown:,} accounts had no known degree. They were taken to be like the "
            "others."
        )
    return found


def small_sample(survey: Survey, tally: Tally) -> str | None:
    lists = sum(len(record.sources.read) for record in survey.records)
    if lists >= _ENOUGH_LISTS or 2 * len(tally.seen_degrees) >= tally.counts.sum():
        return None
    return (
        f"The sample holds only {lists} lists, so the intervals may miss the truth more often than "
        "1 time in 20, mostly by being too low. Raise the budget."
    )


def _share(value: float) -> str:
    return f"{value:.0%}" if value >= 0.005 else "under 1%"
