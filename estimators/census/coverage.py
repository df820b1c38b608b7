"""The share of an account's followers that lists can show.

It is below 1 where lists are hidden or shorter than their counts, which the lists themselves
reveal, and where followers lie outside the frame, which only the hits on known accounts do.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..ccdh import Floats
from ..stats.intervals import classes
from ..stats.sampling import either, uniform_chance
from .record import GRID, Record

_PRIOR_LISTS = 5  # how many lists' worth a round's own share is drawn towards that of all rounds
_STEADY_LISTS = 100  # the same, for its spacing
_PRIOR_HITS = 30  # the same, for one degree's share and that of all degrees
_BAND = 8  # classes, which is about a factor of 2 in degree
_SIGNIFICANT = 3.5  # standard errors
_MODEL_ERROR = 0.05  # of a share that was measured on known accounts and applied to unknown ones
_FEWEST_LISTS = 20
_LEAST_READ = 0.2
_SHORT_DOUBT = 0.25  # of the entries that lists lack, which may be unlike those that they have


@dataclass(frozen=True)
class Coverage:
    weights: list[Floats]  # by round and list: how many edges of the network an entry stands for
    spacing: list[float]  # by round: edges into the unknown for each one that is looked up
    frame_share: Floats  # by class
    overall_share: float | None  # None unless a share other than 1 was applied
    error: float  # relative, of all that rests on the lists, from what had to be assumed
    hidden: float  # shares of all entries
    short: float
    unread: float


def measure_coverage(
    records: Sequence[Record], population: float | None, size: int, maybe_partial: bool
) -> Coverage:
    chances = [
        either(uniform_chance(r.source_draws, population), r.sources.pick) * r.sources.read
        for r in records
    ]
    pairs = list(zip(records, chances, strict=True))
    promised = np.array([(r.sources.promised / chance).sum() for r, chance in pairs])
    given = np.array([(r.sources.given * r.sources.stretch / chance).sum() for r, chance in pairs])
    lists = np.array([len(chance) for chance in chances])
    if not given.any():
        nothing = [np.zeros(count) for count in lists]
        hidden = float(any(record.sources.hidden.any() for record in records))
        return Coverage(nothing, [np.inf] * len(records), np.ones(size), None, 0, hidden, 0, 0)

    def share(of: Sequence[float] | Floats) -> float:
        return float(lists @ np.asarray(of) / (lists @ promised))

    kept = (lists * given / np.maximum(promised, 1e-9) + _PRIOR_LISTS * share(given)) / (
        lists + _PRIOR_LISTS
    )
    edges = (lists * promised + _PRIOR_LISTS * (lists @ promised / lists.sum())) / (
        lists + _PRIOR_LISTS
    )
    passed_over = np.array([record.passed_over for record in records])
    kept *= np.maximum(1 - passed_over, 1e-9) * edges / (edges + [max(r.lost, 0) for r in records])
    weights = [r.sources.stretch / chance / k for (r, chance), k in zip(pairs, kept, strict=True)]
    spacing = _steadied(records, [*map(_spacing, records, weights)])

    hidden = share([(r.sources.promised / chance)[r.sources.hidden].sum() for r, chance in pairs])
    cut = share([(r.sources.given * (r.sources.stretch - 1) / c).sum() for r, c in pairs])
    unread = min(1.0, cut + lists @ passed_over / lists.sum())
    by_class, overall, error, chance_error = _recapture(records, weights, size)
    if not (maybe_partial or abs(np.log(max(overall, 1e-9))) > _SIGNIFICANT * chance_error):
        by_class, overall, error = np.ones(size), None, 0.0
    elif not np.isfinite(error):
        by_class, overall, error = np.ones(size), None, 1.0
    else:
        error = np.hypot(error, _MODEL_ERROR)
    short = 1 - share(given) - hidden
    # The first pages of a list are no sample of it, so lean on direct draws, and doubt the rest.
    was_read = max(1 - unread, _LEAST_READ)
    spacing = [each / was_read for each in spacing]
    error = np.linalg.norm([error, unread / was_read / 2, short * _SHORT_DOUBT])
    return Coverage(weights, spacing, by_class, overall, float(error), hidden, short, unread)


def _spacing(record: Record, weights: Floats) -> float:
    sources = record.sources
    entries = sources.given * weights
    if not entries.any() or not sources.follow.all():
        return np.inf
    return float(entries @ (weights / sources.follow) / entries.sum())


def _steadied(records: Sequence[Record], spacing: Sequence[float]) -> list[float]:
    """NewAccounts towards all rounds' for their effort.

    A small round's own would discount it just when it drew a heavy list, which biases it low.
    """
    efforts = np.array([record.effort * record.samples_lists for record in records])
    lists = np.array([len(record.sources.read) for record in records])
    density = 1 / np.array(spacing)
    usual = efforts * density.sum() / max(efforts.sum(), 1e-9)
    density = (lists * density + _STEADY_LISTS * usual) / (lists + _STEADY_LISTS) * (efforts > 0)
    return [1 / each if each else np.inf for each in density.tolist()]


def _recapture(
    records: Sequence[Record], weights: Sequence[Floats], size: int
) -> tuple[Floats, float, float, float]:
    """Hits on known accounts against those that their degrees promise, by class and overall.

    Then two relative errors: without and with the part that hits on unknown accounts share.
    """
    hits, expected, squares = np.zeros(size), np.zeros(size), 0.0
    by_list, residuals = [], []
    for record, weight in zip(records, weights, strict=True):
        if not record.sources.given.any():
            continue
        # A round's say is fixed before its draw: one that followed its weights would be biased.
        old = record.old_hits
        hit = weight[old.source] * record.effort
        hits += np.bincount(classes(GRID, old.accounts.degrees), hit, size)
        expected += record.unread_edges[:size] * record.effort
        by_list.append(np.bincount(old.source, hit, len(weight)))
        shown = record.sources.given * weight
        residuals.append(by_list[-1] - shown * hit.sum() / shown.sum())
        squares += hit @ hit
    if not hits.any() or sum(np.count_nonzero(each) for each in by_list) < _FEWEST_LISTS:
        return np.ones(size), 1.0, np.inf, np.inf
    overall = hits.sum() / expected.sum()
    error, chance_error = (
        float(np.linalg.norm(np.concatenate(each)) / hits.sum()) for each in (residuals, by_list)
    )
    near = nearness(size, _BAND) * hits.sum() / squares  # in independent hits
    by_class = (near @ hits + _PRIOR_HITS) / (near @ expected + _PRIOR_HITS / overall)
    return by_class, float(overall), error, chance_error


def nearness(size: int, width: float) -> Floats:
    """A Gaussian kernel over the classes."""
    return np.exp(-0.5 * ((np.arange(size)[:, None] - np.arange(size)) / width) ** 2)
