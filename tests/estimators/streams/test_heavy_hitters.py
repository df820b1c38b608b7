from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netcensus.adapters.contract import Direction, Kind
from netcensus.adapters.files.graph import load_graph
from netcensus.estimators.stats.measures import mean_error, relative_hausdorff
from netcensus.estimators.streams.base import Chunk, Setup
from netcensus.estimators.streams.headtail import HeadTail
from netcensus.estimators.streams.heavy_counters import HeavyCounters
from netcensus.estimators.streams.heavy_hitters import Frequent, LossyCounting, SpaceSaving
from netcensus.estimators.streams.keys import scramble
from support.graphs import real_graph


def plain_frequent(keys, capacity):
    counts = {}
    for key in keys:
        if key in counts or len(counts) < capacity:
            counts[key] = counts.get(key, 0) + 1
        else:
            counts = {held: count - 1 for held, count in counts.items() if count > 1}
    return counts


def plain_lossy_counting(keys, width, capacity=np.inf):
    entries, bucket, filled = {}, 1, 0
    for key in keys:
        entries.setdefault(key, [0, bucket - 1])[0] += 1
        filled += 1
        if filled == width or len(entries) > capacity:
            entries = {held: entry for held, entry in entries.items() if sum(entry) > bucket}
            bucket, filled = bucket + 1, 0
    return {key: count for key, (count, _) in entries.items()}


def plain_space_saving(keys, capacity):
    counts = {}
    for key in keys:
        if key not in counts:
            counts[key] = counts.pop(min(counts, key=counts.get)) if len(counts) == capacity else 0
        counts[key] += 1
    return counts


def skewed(order, size=12_000):
    values = np.random.default_rng(0).zipf(1.3, size).astype(np.uint64)
    return scramble({"random": values, "rising": np.sort(values)}.get(order, np.sort(values)[::-1]))


def fed(method, keys, chunk):
    for start in range(0, len(keys), chunk):
        part = keys[start : start + chunk]
        method.update(Chunk(part[:, None], part))
        assert method.space <= method.setup.space
    return method


def ids(keys):
    return [str(key) for key in keys]


def held(method):
    return {int(hub.id): hub.degree for hub in method.estimate(ids).top}


@pytest.mark.parametrize("chunk", [97, 100_000])
@pytest.mark.parametrize("order", ["random", "rising", "falling"])
def test_chunks_give_the_counters_of_the_published_loops(order, chunk):
    keys, setup = skewed(order), Setup(space=600, top=600)
    assert held(fed(Frequent(setup), keys, chunk)) == plain_frequent(keys.tolist(), 400)
    lossy = fed(LossyCounting(setup), keys, chunk)
    assert held(lossy) == plain_lossy_counting(keys.tolist(), 300, 400)
    saving, plain = fed(SpaceSaving(setup), keys, chunk), plain_space_saving(keys.tolist(), 400)
    assert sorted(saving.degrees()) == sorted(plain.values())
    assert held(saving) == {key: n for key, n in plain.items() if n > min(plain.values())}


@given(st.lists(st.lists(st.integers(0, 9), min_size=1)), st.integers(1, 6))
def test_any_split_of_any_stream_gives_the_same_counters(parts, size):
    frequent, lossy = HeavyCounters(size), HeavyCounters(10, width=size)
    for part in parts:
        frequent.update(np.array(part, np.uint64))
        lossy.update(np.array(part, np.uint64))
    keys = [key for part in parts for key in part]
    assert dict(zip(frequent.keys, frequent.counts, strict=True)) == plain_frequent(keys, size)
    assert dict(zip(lossy.keys, lossy.since_entry(), strict=True)) == plain_lossy_counting(
        keys, size
    )


@pytest.mark.parametrize(("kind", "sign"), [(Frequent, -1), (LossyCounting, -1), (SpaceSaving, 1)])
def test_the_warning_bounds_the_bias_even_where_counters_run_out(kind, sign):
    random = np.random.default_rng(1)
    values = [np.repeat(np.arange(60), 200), random.integers(60, 5000, 6000), np.zeros(900)]
    keys = scramble(np.concatenate(values).astype(np.uint64))
    keys[9000:] = random.permutation(keys[9000:])
    method, truth = fed(kind(Setup(space=100)), keys, 1000), Counter(keys.tolist())
    estimate = method.estimate(ids)
    (warning,) = estimate.warnings
    bound = int(warning.split("by up to ")[1].split(",")[0])
    errors = [sign * (hub.degree - truth[int(hub.id)]) for hub in estimate.top]
    assert f"too {'high' if sign > 0 else 'low'}" in warning
    assert 0 <= min(errors) <= max(errors) <= bound < len(keys) / 40
    assert {key for key, degree in truth.items() if degree > bound} <= set(held(method))
    assert not any(hub.exact for hub in estimate.top)


@pytest.mark.parametrize("kind", [Frequent, LossyCounting, SpaceSaving])
@pytest.mark.parametrize("accounts", [20, 40])
def test_a_stream_that_fits_is_counted_exactly(kind, accounts):
    keys = scramble(np.append(np.arange(accounts), [3, 3]).astype(np.uint64))
    estimate = fed(kind(Setup(space=100)), keys, 7).estimate(ids)
    assert [point.count for point in estimate.ccdh] == [accounts, 1, 1, 0]
    assert (estimate.top[0].degree, estimate.top[0].exact, estimate.warnings) == (3, True, ())


@pytest.mark.thorough
def test_headtail_beats_them_on_gowalla_at_equal_space():
    graph = load_graph([real_graph("loc-gowalla")], Kind.UNDIRECTED)
    edges = np.column_stack((graph.sources, graph.targets)).astype(np.uint64)
    truth, scores = graph.degrees(Direction.OUT), np.empty((3, 4, 2))
    for seed in range(3):
        ends = scramble(edges, seed << 32)
        chunks = [Chunk(part, scramble(part.sum(axis=1))) for part in np.array_split(ends, 15)]
        for place, kind in enumerate([HeadTail, Frequent, LossyCounting, SpaceSaving]):
            method = kind(Setup(8500, ends=2))
            for chunk in chunks:
                method.update(chunk)
            curve = method.estimate(ids).ccdh
            scores[seed, place] = relative_hausdorff(curve, truth), mean_error(curve, truth)
    headtail, *baselines = np.median(scores, axis=0)
    assert np.all(headtail < baselines)
