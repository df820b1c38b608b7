import math

import numpy as np
import pytest

from netcensus.estimators.stats.top_forecasts import (
    TailModel,
    best_lookups,
    evt_recall,
    hill,
    needed_lists,
    poisson_recall,
    share_found,
)

TWITTER = TailModel(gamma=0.4510, rank=20, degree=18_825_829)


def simulated_recall(degrees, lists, lookups, population, top=100):
    random, found = np.random.default_rng(0), []
    for _ in range(30):
        mentions = random.binomial(lists, degrees / population) + random.random(len(degrees))
        found.append(np.count_nonzero(np.argsort(-mentions)[:lookups] < top))
    return np.mean(found) / top


def test_formula_15_on_the_papers_figures():
    # The paper rounds the normal quantile to 1.28, which gives 1,896. It prints 1,302.
    assert needed_lists(TWITTER, 100, 300, 1e9) == pytest.approx(1896, rel=0.003)
    assert needed_lists(TWITTER, 100, 100, 1e9) == math.inf


def test_the_evt_prediction_is_a_little_under_what_the_paper_found_on_twitter():
    assert 0.926 - 0.1 < evt_recall(TWITTER, 100, 700, 300, 1e9) < 0.926


def test_hill_recovers_the_tail_of_pareto_samples():
    assert hill([8, 2, 4]) == pytest.approx(1.5 * math.log(2))
    samples = np.sort(np.random.default_rng(0).pareto(1 / 0.6, (200, 2000)) + 1)
    assert np.mean([hill(row[-20:]) for row in samples]) == pytest.approx(0.6, abs=0.03)


@pytest.mark.parametrize(("lists", "lookups"), [(700, 300), (1500, 200), (3000, 500)])
def test_the_predictions_follow_a_simulation(lists, lookups):
    degrees = 40_000 * np.arange(1, 20_001) ** -0.5
    found = simulated_recall(degrees, lists, lookups, 1e6)
    known = poisson_recall(degrees[:100], degrees[lookups - 1], lists, 1e6)
    fitted = evt_recall(TailModel.fitted(degrees[:20]), 100, lists, lookups, 1e6)
    assert (known, fitted) == pytest.approx((found, found), abs=0.08)


def test_the_needed_sample_is_enough_in_a_simulation():
    degrees = 40_000 * np.arange(1, 20_001) ** -0.5
    lists = needed_lists(TailModel(0.5, 1, 40_000), 100, 300, 1e6)
    assert simulated_recall(degrees, round(lists), 300, 1e6) >= 0.9
    assert simulated_recall(degrees, round(lists / 4), 300, 1e6) < 0.9


def test_the_best_split_tends_to_theorem_1_and_beats_lopsided_ones():
    assert best_lookups(0.5, 100, 1e12) == pytest.approx((1.5 * 10 * 1e12) ** (1 / 1.5), rel=0.01)
    degrees, split = 40_000 * np.arange(1, 20_001) ** -0.5, round(best_lookups(0.5, 100, 2000))
    few, best, many = (simulated_recall(degrees, 2000 - n, n, 1e6) for n in (120, split, 1600))
    assert best > max(few, many)


def test_a_hub_found_by_luck_stands_for_others():
    assert share_found([1, 1, 0.5, 0.5, 0.5, 0.5], 6) == pytest.approx(4 / 6)
    assert share_found([1, 1], 4) == 0.5
