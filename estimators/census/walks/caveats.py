"""What a reader must know before trusting an estimate from walks."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....adapters.contract import routine_if
from ...ccdh import Floats
from .counts import SideCounts, listed_share
from .explored_graph import ExploredGraph
from .walkers import Walkers

COMPONENT = (
    "Only accounts that links connect to the seeds are counted. Accounts without links, and parts "
    "of the network that are cut off from the seeds, are outside the population."
)

UNMIXED = "may miss the truth"  # in each warning that casts doubt on the intervals

_SHORT_WALK = 40  # moves after the burn-in
_MOST_DISAGREEMENT = 0.2  # of the variance, which is a split R-hat of about 1.1
_SHORT_LISTS = 0.95
_VERY_SHORT_LISTS = 0.75
_SLIGHT_PERCENT = 5
_OBSTACLES = {
    "hidden": "hide their lists. The counts are corrected as if hiding were unrelated to an "
    "account's place in the network",
    "absent": "no longer exist. They are left out of the counts",
    "long": "have lists too long for this budget. They are counted but not walked through, so "
    "accounts that link mostly to them are undercounted, which the intervals do not allow for",
}


def walk_warnings(explored: ExploredGraph, walkers: Walkers, counts: SideCounts) -> list[str]:
    found = []
    walks = [(walker.settled(), walker.bit) for walker in walkers.all]
    moves = [move for settled, _ in walks for move in settled]
    if len(moves) < _SHORT_WALK * len(walks):
        found.append(
            f"The walks are short ({len(moves) // len(walks)} moves each, once warmed up), so "
            "they may not have mixed through the network: the counts may describe the seeds' "
            f"surroundings, and the intervals {UNMIXED}. Raise the budget."
        )
    else:
        sizes = [
            np.log([sum((explored.degrees(move.target) or {}).values()) or 1 for move in settled])
            for settled, _ in walks
        ]
        novelties = [counts.novelty(settled, bit) for settled, bit in walks]
        if max(_disagreement(sizes), _disagreement(novelties)) > _MOST_DISAGREEMENT:
            found.append(
                "The walkers disagree, so they have not mixed: the network has regions that a walk "
                "rarely enters or leaves. The counts are probably too low, and the intervals "
                f"{UNMIXED}. Raise the budget, and give seeds from more regions."
            )
    if walkers.rescues:
        found.append(
            "Some walkers circled in a small pocket of the network and were moved out of it. "
            "Only the accounts that they saw in such pockets are counted."
        )
    for obstacle, times in Counter(move.obstacle for move in moves).items():
        if obstacle:
            share = 100 * times / len(moves)
            found.append(
                routine_if(
                    obstacle == "absent" or share < _SLIGHT_PERCENT,
                    f"{share:.2g}% of the moves met accounts that {_OBSTACLES[obstacle]}.",
                )
            )
    if (listed := min(listed_share(explored, side) for side in explored.ways)) < _SHORT_LISTS:
        found.append(
            routine_if(
                listed > _VERY_SHORT_LISTS,
                f"Lists hold {listed:.0%} of the entries that their owners' profiles count. The "
                "estimate is corrected as if the rest were missing at random.",
            )
        )
    return found


def _disagreement(walks: Sequence[Floats]) -> float:
    """The share of a quantity's variance that lies between half-walks, as in split R-hat."""
    halves = [half for walk in walks if len(walk) > 1 for half in np.array_split(walk, 2)]
    whole = np.concatenate(halves)
    between = sum(len(half) * (half.mean() - whole.mean()) ** 2 for half in halves) / len(whole)
    return float(between / (whole.var() or 1))
