import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netcensus
from netcensus import InputError, measures
from netcensus.adapters.contract import Kind
from netcensus.adapters.files.graph import Graph
from netcensus.crawler.evaluation.exact import exact_result
from netcensus.estimators.ccdh import degree_grid
from netcensus.estimators.estimate import Hub, Point
from netcensus.estimators.stats.measures import (
    degree_errors,
    h_index,
    mean_error,
    recall,
    worst_error,
    z_index,
)
from support.graphs import heavy_tailed_edges

DEGREES = st.lists(st.integers(0, 30), max_size=40)


def at_least(degrees, threshold):
    return sum(degree >= threshold for degree in degrees)


def truth(degrees):
    return [Point(d, at_least(degrees, d)) for d in degree_grid(max(degrees)).tolist()]


@given(DEGREES)
def test_indexes_agree_with_their_definitions(degrees):
    assert h_index(degrees) == max(d for d in range(41) if at_least(degrees, d) >= d)
    products = [d * at_least(degrees, d) for d in range(1, max(degrees, default=0) + 1)]
    assert z_index(degrees) == pytest.approx(math.sqrt(min(products, default=0)))
    assert measures.h_index(degrees) == h_index(degrees)
    assert measures.z_index(degrees) == pytest.approx(z_index(degrees))


@settings(max_examples=25)
@given(DEGREES.filter(any), st.integers(0, 99))
def test_errors_agree_with_a_scan(degrees, seed):
    random = np.random.default_rng(seed)
    ccdh = [Point(point.degree, point.count * random.uniform(0, 2)) for point in truth(degrees)]

    def scanned(d, count):
        for e in (step / 200 for step in range(200)):
            fewest, most = at_least(degrees, (1 + e) * d), at_least(degrees, (1 - e) * d)
            if (1 - e) * fewest <= count <= (1 + e) * most:
                return e
        return 1

    expected = [scanned(point.degree, point.count) for point in ccdh]
    assert degree_errors(ccdh, degrees) == pytest.approx(expected, abs=0.0051)


def test_the_truth_has_no_error():
    degrees = [0, 1, 1, 2, 9, 40]
    assert worst_error(truth(degrees), degrees) == 0


def test_a_missing_row_counts_as_zero():
    assert degree_errors([Point(1, 2)], [3, 3])[:3] == pytest.approx([0, 0.5, 0], abs=1e-9)
    assert mean_error([Point(1, 2)], [3, 3]) == pytest.approx(0.5 / 3)


def test_an_invented_tail_counts_in_the_worst_error_only():
    ccdh = [*truth([2, 2]), Point(10, 1)]
    assert mean_error(ccdh, [2, 2]) == 0
    assert worst_error(ccdh, [2, 2]) == pytest.approx(0.8)


def test_recall_accepts_ties_and_only_k_hubs():
    degrees = [9, 5, 5, 5, 1]
    assert recall([5, 5, 9], degrees, k=2) == 2
    assert recall([9, 1], degrees, k=2) == 1
    assert recall([], degrees) == 0


def every_count(degrees):
    return {d: at_least(degrees, d) for d in range(1, max(degrees, default=0) + 1)}


def brute_hausdorff(one, other):
    """Definition 3, over dicts from degree to count."""
    everywhere = range(1, max([*one, *other], default=0) + 2)
    return max(
        (
            min(max(abs(e - d) / d, abs(target.get(e, 0) - count) / count) for e in everywhere)
            for source, target in ((one, other), (other, one))
            for d, count in source.items()
            if count
        ),
        default=0,
    )


@given(DEGREES, DEGREES)
def test_hausdorff_agrees_with_brute_force(one, other):
    expected = brute_hausdorff(every_count(one), every_count(other))
    assert measures.relative_hausdorff(one, other) == pytest.approx(expected)


@given(st.lists(st.integers(0, 160), min_size=1, max_size=30), DEGREES)
def test_hausdorff_agrees_with_brute_force_on_rows_that_rise_and_fall(quarters, degrees):
    counts = {d: count / 4 for d, count in enumerate(quarters, 1)}
    rows = [Point(*row) for row in counts.items()]
    expected = pytest.approx(brute_hausdorff(counts, every_count(degrees)))
    assert measures.relative_hausdorff(rows, degrees) == expected
    assert measures.relative_hausdorff(degrees, rows) == expected


@given(DEGREES, DEGREES, st.sampled_from([0, 10, 29, 150]))
def test_the_profile_agrees_with_brute_force(one, other, percent):
    def delta(d, source, target):
        near = [e for e in range(1, 3 * d) if 100 * abs(e - d) <= percent * d]
        count = at_least(source, d)
        return min(abs(at_least(target, e) - count) / count for e in near) if count else 0

    degrees, deltas = measures.relative_hausdorff_profile(one, other, percent / 100)
    assert degrees.tolist() == list(range(1, max([0, *one, *other]) + 1))
    assert deltas == pytest.approx(
        [max(delta(d, one, other), delta(d, other, one)) for d in degrees]
    )


@given(DEGREES.filter(any), DEGREES.filter(any))
def test_kolmogorov_smirnov_agrees_with_its_definition(one, other):
    shares = [
        [at_least(each, d) / at_least(each, 1) for d in range(1, 32)] for each in (one, other)
    ]
    assert measures.kolmogorov_smirnov(one, other) == pytest.approx(np.ptp(shares, axis=0).max())


@pytest.mark.parametrize("n", [10, 1000])
def test_the_papers_cliques_are_close_by_hausdorff_alone(n):
    cliques = [n - 1] * n, [n - 2] * (n - 1)
    assert measures.relative_hausdorff(*cliques) == pytest.approx(1 / (n - 1))
    assert measures.kolmogorov_smirnov(*cliques) == 1


@pytest.mark.parametrize("n", [10, 1000])
def test_the_papers_star_and_matching_are_far_by_hausdorff_alone(n):
    star, matching = [n - 1] + [1] * (n - 1), [1] * n
    assert measures.relative_hausdorff(star, matching) == 1
    assert measures.kolmogorov_smirnov(star, matching) == pytest.approx(1 / n)


def test_a_huge_top_degree_needs_no_row_for_each_degree():
    assert measures.relative_hausdorff([1, 10**12], [1, 11 * 10**11]) == pytest.approx(1 / 11)


def test_the_truth_on_the_grid_scores_zero_and_a_scaled_one_its_factor():
    degrees = np.random.default_rng(0).zipf(2, 3000).tolist()
    rows = truth(degrees)
    for measure in (measures.relative_hausdorff, measures.kolmogorov_smirnov, measures.worst_error):
        assert measure(rows, degrees) == measure(degrees, rows) == 0
    assert not measures.relative_hausdorff_profile(rows, degrees)[1].any()
    scaled = [Point(point.degree, 1.2 * point.count) for point in rows]
    assert measures.relative_hausdorff(scaled, degrees) == pytest.approx(0.2)
    assert measures.relative_hausdorff(rows[:20], degrees) > 0.9


def test_the_grid_does_not_hide_a_count_that_the_estimate_skips():
    heavy, true = [1000] * 3, [990, 1000, 1200]
    assert measures.relative_hausdorff(truth(heavy), true) == 1
    assert measures.relative_hausdorff(heavy, true) == 1


def test_a_result_its_rows_and_its_degrees_are_interchangeable():
    graph = Graph.from_arrays(*zip(*heavy_tailed_edges(), strict=True), Kind.UNDIRECTED)
    result, degrees = exact_result(graph), graph.degrees(graph.directions[0])
    doubled = 2 * degrees
    expected = mean_error(result.ccdh, doubled)
    assert expected > 0.1
    for form in (result, result.ccdh, degrees, iter(degrees.tolist())):
        assert measures.mean_error(form, doubled) == expected
    assert measures.mean_error(doubled, result) == pytest.approx(
        measures.mean_error(doubled, degrees), abs=0.02
    )
    at, errors = measures.degree_errors(result, doubled)
    assert errors[at <= doubled.max()].mean() == expected
    assert measures.h_index(result) == h_index(degrees)
    assert h_index(degrees) / 1.1 <= measures.h_index(result.ccdh) <= h_index(degrees)
    assert measures.recall(result, degrees) == measures.recall(result, result) == 1
    assert measures.first_error_index(result, degrees) == 101


def test_hubs_are_matched_by_id_and_ties_stand_for_each_other():
    degrees = {1: 9, 2: 7, 3: 5, 4: 5, 5: 1}
    top = [Hub(str(account), None, degrees[account]) for account in (1, 2, 3)]
    overrated = [Hub("5", None, 99, exact=False), top[0], Hub("4", None, 5)]
    for true in (degrees, top):
        assert measures.recall(overrated, true, k=3) == 2 / 3
        assert measures.first_error_index(overrated, true) == 2
        assert measures.first_error_index([*top[:2], overrated[2]], true) == 4
    assert measures.first_error_index([], degrees) == 1
    with pytest.raises(InputError, match="matched by ID"):
        measures.recall(overrated, degrees.values(), k=3)
    with pytest.raises(InputError, match="Lower k"):
        measures.recall(top, top)


@pytest.mark.parametrize(
    "bad",
    [
        *(None, "12", 3, {1: 2}, [-1], [1.5], [math.nan], [(1, 2)], [Point(1, 1), 2]),
        *([Point(2, 1)], [Point(1, math.nan)], [Point(1, 2), Point(1, 1)], np.array(3)),
    ],
)
def test_what_is_no_distribution_is_refused(bad):
    with pytest.raises(InputError, match="the truth"):
        measures.relative_hausdorff([1], bad)


@pytest.mark.parametrize(
    "code",
    [
        "import netcensus; h_index = netcensus.measures.h_index",
        "from netcensus.measures import h_index",
    ],
)
def test_either_import_works_first(code):
    assert "measures" in netcensus.__all__
    assert (
        subprocess.check_output([sys.executable, "-c", f"{code}; print(h_index([2, 2]))"]) == b"2\n"
    )
