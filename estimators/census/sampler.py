"""Whom a round looks up, and which lists it reads.

The choices are stored with their chances. So the powers here only steer effort: a poor one costs
precision and biases nothing, and any of them may change while a crawl is under way.
"""

import numpy as np

from ...adapters.contract import Paging, Selection, Unit
from ..base import Plan
from ..ccdh import Floats
from ..stats.columns import joined, rows_of
from ..stats.sampling import Indexes, chances, scale_to, systematic, systematic_copies
from .accounts import AccountTable
from .list_frame import FULL_PAGES, WHOLE, ListFrame, Parts

_PICK_POWER = 2.5  # of the times that an account has been named
_LIST_POWER = 0.9  # of a list's length
_FOLLOW_POWER = 0.5  # of the times named, among the accounts that a sampled list names
_OUTSIDERS = 0.1  # of the picks, at most, go to accounts that matter only to the top list


def most_promising(lists: ListFrame, plan: Plan) -> Selection:
    """Known lists to read outright, for the accounts that they name."""
    if not plan["hunt"]:
        return Selection(Unit.LIST, lists.owners.side, ())
    parts = lists.unread()
    parts = rows_of(
        parts, ~lists.owners["hidden"][parts.owner] & (parts.length <= plan["most_entries"])
    )
    if not len(parts.owner):
        return lists.selection(parts, parts.owner)
    costs = _costs(parts.length, lists.paging, plan)
    order = np.argsort(-_novelty(lists, parts) * parts.length / costs, kind="stable")
    order = order[np.cumsum(costs[order]) <= plan["hunt"] + 1e-9]
    return lists.selection(rows_of(parts, order), np.zeros(len(order), np.intp))


def often_named(accounts: AccountTable, count: int, start: float) -> Selection:
    values = np.where(accounts["asked"], 0.0, accounts["named"].astype(np.float64) ** _PICK_POWER)
    outside = accounts["outside"]
    sure = chances(values, scale_to(values, count)) >= 1
    outsiders = np.flatnonzero(outside & sure)
    outsiders = outsiders[np.argsort(-values[outsiders], kind="stable")[: int(_OUTSIDERS * count)]]
    pick = chances(values * ~outside, scale_to(values * ~outside, count - len(outsiders)))
    waiting = np.flatnonzero(accounts.waiting())
    mentions, first = np.unique(accounts["named"][waiting], return_index=True)
    design = {"mentions": mentions.tolist(), "chances": pick[waiting[first]].tolist()}
    pick[outsiders] = 1
    picked = systematic(pick, np.argsort(accounts["named"], kind="stable"), start)
    ids, chance = accounts.ids_at(picked), pick[picked].tolist()
    return Selection(Unit.ACCOUNT, accounts.side, ids, chance, None, design)


def sampled_lists(
    lists: ListFrame, parts: Parts, at_hand: Floats, free: Parts, plan: Plan, start: float
) -> Selection:
    """`at_hand` is each owner's chance of being known by now. The `free` parts are paid for."""
    if not len(parts.owner):
        return lists.selection(parts, parts.owner)._replace(design={"passed_over": 1.0})
    is_first = np.zeros(len(at_hand), np.bool_)
    is_first[free.owner] = True
    has_full = np.zeros(len(at_hand), np.bool_)
    has_full[parts.owner[parts.page == FULL_PAGES]] = True
    covered = is_first[parts.owner] & ((parts.page == FULL_PAGES) | ~has_full[parts.owner])
    parts = parts._replace(copies=parts.copies - covered)

    most = plan["most_entries"]
    readable = ~lists.owners["hidden"][parts.owner] & (
        (parts.length <= most) | (parts.page == WHOLE)
    )
    costs = _costs(np.minimum(parts.length, most), lists.paging, plan)
    values = _novelty(lists, parts) * parts.length**_LIST_POWER / np.sqrt(costs)
    values *= readable * (parts.copies > 0) / at_hand[parts.owner]
    # No owner's pages may take more of the round than a whole list may.
    ceiling = np.minimum(1, most / np.maximum(parts.length * parts.copies, 1))
    ceiling[parts.page == WHOLE] = 1
    total = costs * parts.copies * ceiling
    read = ceiling * chances(values / ceiling, scale_to(values / ceiling, plan["lists"], total))
    order = np.lexsort((parts.length, at_hand[parts.owner] == 1))
    rows, ranks = systematic_copies(read, parts.copies, order, start)

    entries = parts.length * parts.copies / at_hand[parts.owner]
    all_entries = entries.sum() + (free.length / at_hand[free.owner]).sum()
    chosen = joined([rows_of(parts, rows), free])
    return lists.selection(
        chosen, np.r_[ranks + covered[rows], np.zeros_like(free.owner)]
    )._replace(
        chances=[*read[rows].tolist(), *[1.0] * len(free.owner)],
        design={"passed_over": float(entries[read == 0].sum() / all_entries)},
    )


def followed_up(
    accounts: AccountTable, targets: Indexes, weights: Floats, count: float, start: float
) -> Selection:
    """Among the unknown accounts on the sampled lists, given for each entry with its weight."""
    places, entry = np.unique(targets, return_inverse=True)
    named = accounts["named"][places]
    values = np.bincount(entry, weights, len(places)) * named**_FOLLOW_POWER
    values *= np.isinf(count) | ~accounts["outside"][places]
    scale = scale_to(values, count)
    chance = chances(values, scale)
    chosen = np.sort(systematic(chance, np.argsort(named, kind="stable"), start))
    design = {"scale": scale if values.any() and np.isfinite(scale) else None}
    ids = accounts.ids_at(places[chosen])
    return Selection(Unit.ACCOUNT, accounts.side, ids, chance[chosen].tolist(), None, design)


def _novelty(lists: ListFrame, parts: Parts) -> Floats:
    """The list of an account that has been named often mostly names the same ones again."""
    return 1 / (1 + lists.owners["named"][parts.owner])


def _costs(lengths: Floats, paging: Paging, plan: Plan) -> Floats:
    pages = np.ceil(lengths / paging.page_size) / paging.lists_per_request
    requests = np.maximum(pages, lengths / (paging.entries_per_request or np.inf))
    return requests * plan["per_page"] + lengths * plan["per_entry"]
