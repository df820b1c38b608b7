"""What one round drew, and with what chances: all that the estimator needs of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..ccdh import Floats, degree_grid
from ..stats.sampling import Indexes

Degrees = NDArray[np.int64]

GRID = degree_grid(10**12)  # fixed, so that early rounds can be tallied before the top is known


@dataclass(frozen=True)
class NewAccounts:
    """Accounts of the frame whose degrees this round was the first to learn."""

    degrees: Degrees
    named: Degrees  # by the lists read before the round's draw
    pick: Floats  # the chance of being picked for that


@dataclass(frozen=True)
class Sources:
    """The parts of lists that the round sampled."""

    pick: Floats  # the owner's chance of being picked; 1 if it was known already
    read: Floats  # then the part's chance of being read
    follow: Floats  # then the chance of a look-up for an account that only this part names
    promised: Floats  # entries, by the owner's count
    given: Floats
    stretch: Floats  # above 1 for a list that was cut short: how many each entry stands for
    hidden: NDArray[np.bool_]


@dataclass(frozen=True)
class Hits:
    """Entries of the sampled lists that name accounts of the frame."""

    source: Indexes
    accounts: NewAccounts
    looked_up: Floats  # the chance that the account's degree was then learnt


@dataclass(frozen=True)
class Record:
    effort: float  # the planned cost
    draws: int  # uniform accounts of the measured side
    source_draws: int  # and of the side that has the lists, which is the same unless bipartite
    samples_lists: bool  # by its plan, even if the draw then gave none
    known: Floats  # by class: accounts whose degrees were known before the draw
    unread_edges: Floats  # by class: their edges that no list had yet shown
    direct: NewAccounts
    sources: Sources
    new_hits: Hits
    old_hits: Hits
    lost: float  # entries that earlier lists promised and did not give
    passed_over: float  # the share of entries on pages too dear for this round
    heard_of: float  # accounts of the frame known or named before the draw
    drawn_again: int  # uniform draws that gave one of those
    blank_draws: int  # uniform draws whose degree could not be had
