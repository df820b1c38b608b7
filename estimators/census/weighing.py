"""A survey's weighted sample and population, calibrated to all that is known of the frame."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...adapters.contract import Interval, Network
from ..ccdh import CLASS_FLOORS, Floats, degree_classes
from ..costs import ends_per_edge
from ..stats.intervals import Z_95
from ..stats.sampling import Indexes, uniform_chance
from ..stats.weighted_sample import GROUPS, WeightedSample, counted, with_error
from .calibration import Total, agrees, calibrated, with_blanks
from .estimator import Estimator
from .list_coverage import Coverage
from .list_weights import ListFlaws, ListWeights
from .survey import Survey

_FEWEST_UNITS = 4  # clusters or single draws, for an interval
_BLANKS_GROUP = GROUPS // 2 + 2


@dataclass(frozen=True)
class Weighing:
    sample: WeightedSample
    places: Indexes  # of its accounts in the survey's table
    population: Interval | None  # None where it is the sum of the weights
    flaws: ListFlaws = field(default_factory=ListFlaws)
    coverage: Coverage | None = None
    degree_sum: int | None = None  # where the weights were calibrated to it
    edges_misfit: bool = False
    partial_owners: bool = False  # the lists belong to a frame that may lack some users


def is_counted(survey: Survey, network: Network) -> bool:
    """Whether every account of the frame has been looked up."""
    frame = network.capabilities.frames.get(survey.side)
    if frame is None:
        return False
    if frame.index and survey.positions.read >= frame.index.size:
        return True
    # Only the frame's own size proves it. A population that a job gives may be too low.
    return frame.size is not None and int(np.count_nonzero(survey.accounts.known())) >= frame.size


def weigh(survey: Survey, network: Network) -> Weighing:
    accounts = survey.accounts
    places = np.flatnonzero(accounts.counted())
    if is_counted(survey, network):
        everyone = np.flatnonzero(accounts.known())
        if not any(each.draws for each in survey.rounds):  # the index knows best who is in it
            everyone = np.intersect1d(everyone, survey.clustered)
        places = np.intersect1d(places, everyone)
        sample = _with_blanks(
            counted(accounts.degrees[places]), 1 - len(places) / max(len(everyone), 1)
        )
        return Weighing(sample, places, Interval(*[len(everyone)] * 3))

    population = _drawn_population(survey, network)
    uniform = np.array(
        [
            max(uniform_chance(each.draws, population.estimate), each.cluster_chance)
            for each in survey.rounds
        ]
    )
    owners, owner_chances = network.population(survey.list_side), uniform
    if not survey.one_side:
        owner_chances = np.array(
            [uniform_chance(each.owner_draws, owners.estimate) for each in survey.rounds]
        )
    lists = ListWeights(survey.rounds, owner_chances)
    owners_frame = network.capabilities.frames.get(survey.list_side)
    # No list names a user of a bipartite network, so no outsider would ever show.
    unsure = not survey.one_side and owners_frame is not None and not owners_frame.whole
    estimator = Estimator(survey.rounds, accounts, uniform, lists, unsure and bool(uniform.any()))
    sample = _with_estimated_blanks(estimator.sample(), survey, uniform)

    totals, size = [], len(sample.next_find)
    clustered = any(each.clusters for each in survey.rounds)
    if population.estimate is None or (clustered and population.low != population.high):
        population = None
        if not uniform.any():  # everything rests on the lists, and so on their owners' number
            sample = sample.scaled(with_error(1, _relative_error(owners)))
    else:
        totals.append(
            Total(np.ones(size), with_error(population.estimate, _relative_error(population)))
        )
    edges, degree_sum = network.capabilities.edges, None
    checkable = bool(edges) and not accounts["outside"].any() and not unsure
    if edges and checkable:
        # An account too large to be missed by chance may still be, and it holds many edges.
        slack = float(sample.next_find[-1] * CLASS_FLOORS[size - 1])
        total = Total(_mean_degrees(sample), edges * ends_per_edge(network.capabilities), slack)
        if agrees(calibrated(sample, totals) if totals else sample, total):
            totals, degree_sum = [*totals, total], int(total.value)
    sample = (calibrated(sample, totals) if totals else sample).above_what_was_seen()
    if sum(each.clusters + each.draws + each.owner_draws for each in survey.rounds) < _FEWEST_UNITS:
        sample = replace(sample, freedom=0)
    misfit = checkable and degree_sum is None
    return Weighing(
        sample, places, population, lists.flaws, estimator.coverage, degree_sum, misfit, unsure
    )


def _drawn_population(survey: Survey, network: Network) -> Interval:
    """As told, or from single draws. Where the frame has no size, repeats tell it."""
    frame, told = network.capabilities.frames.get(survey.side), network.population(survey.side)
    seen = int(np.count_nonzero(survey.accounts.known()))
    again = sum(each.drawn_again for each in survey.rounds)
    if frame is None or frame.size or frame.population or not again:
        return Interval(
            *(size and max(size, seen) for size in (told.estimate, told.low, told.high))
        )
    return Interval.from_repeats(
        sum(each.draws * each.heard_of for each in survey.rounds), again, seen
    )


def _relative_error(size: Interval) -> float:
    if not size.estimate or size.low == size.high:
        return 0.0
    return float(np.log((size.high or 4 * size.estimate) / (size.low or 1)) / 2 / Z_95)


def _with_estimated_blanks(
    sample: WeightedSample, survey: Survey, uniform: Floats
) -> WeightedSample:
    """Accounts whose degree cannot be had: those met, and the draws' share of the unseen ones."""
    met = np.count_nonzero(survey.accounts.known()) - len(sample.degrees)
    if not met:
        return sample
    blank = np.concatenate([~survey.accounts.counted(each.direct.place) for each in survey.rounds])
    weights = np.concatenate(
        [
            u / (1 - (1 - u) * (1 - each.direct.pick))
            for each, u in zip(survey.rounds, uniform, strict=True)
        ]
    )
    odds = weights @ blank / max(weights @ ~blank, 1)
    size = sample.class_totals()[:, 0].sum()
    unseen = max(size - len(sample.degrees), 0)
    total = max(size + met + unseen * odds, 1)
    error = unseen * (1 + odds) * np.sqrt(odds / max(weights.sum(), 1)) / total
    return _with_blanks(sample, 1 - size / total).scaled(with_error(1, error, _BLANKS_GROUP))


def _with_blanks(sample: WeightedSample, share: float) -> WeightedSample:
    return with_blanks(sample, share) if 0 < share < 1 else sample


def _mean_degrees(sample: WeightedSample) -> Floats:
    """Of the accounts seen in each class."""
    size, classes = len(sample.next_find), degree_classes(sample.degrees)
    return np.bincount(classes, sample.degrees, size) / np.maximum(
        np.bincount(classes, minlength=size), 1
    )
