"""What one round drew, and with what chances: all that the estimator needs of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..ccdh import Floats
from ..stats.sampling import Indexes


class Finds(NamedTuple):
    """Accounts of the frame that this round was the first to count."""

    place: Indexes
    unit: Indexes  # the cluster or list that held it; -1 for one that was drawn by itself
    named: NDArray[np.int32]  # by the lists read before the round's draw
    pick: Floats  # its chance of being picked for that
    looked_up: Floats  # for an entry of a list: its chance of then being looked up


class SampledLists(NamedTuple):
    owner_pick: Floats  # the owner's chance of being picked; 1 if it was known already
    read: Floats  # then the part's chance of being read
    follow: Floats  # then the chance of a look-up for an account that only this part names
    expected: Floats  # the entries that it was expected to give, before it was read
    given: Floats
    stretch: Floats  # above 1 for a list that was cut short: how many each entry stands for
    hidden: NDArray[np.bool_]
    told: NDArray[np.bool_]  # `expected` comes from the owner's count, and is no guess
    outside: Floats  # of its entries, as far as the look-ups show
    size: Floats  # a measure of its length that is known for unread lists too


@dataclass(frozen=True)
class RoundSample:
    draws: int  # uniform accounts, drawn one by one
    clusters: int
    cluster_chance: float
    owner_draws: int  # in a bipartite network, where the lists belong to the other side
    unread_edges: Floats  # by class: the known accounts' edges that no list had yet shown
    direct: Finds  # by the uniform draws and the picks
    lists: SampledLists
    listed: Finds  # an account is here once for each list that names it
    recaptured: tuple[Indexes, Indexes]  # entries that name known accounts: their lists and places
    all_sizes: float  # of all the frame's unread lists, estimated from the owners at hand
    all_sizes_variance: float
    passed_over: float  # the share of entries that had no chance, being hidden or too dear
    heard_of: float  # accounts of the frame known or named before the draw
    drawn_again: int  # uniform draws that gave one of those
