import os
from copy import deepcopy
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from netcensus import InputError
from netcensus.crawler.stream.methods import stream_method
from netcensus.crawler.stream.run import stream
from netcensus.estimators.stats.measures import mean_error
from netcensus.estimators.streams.base import Chunk, Setup
from netcensus.estimators.streams.keys import scramble
from support.graphs import heavy_tailed_edges, true_degrees, write_edges

METHODS = ["bma", "bma-two-pass"]
BASELINES = ["frequent", "lossy-counting", "space-saving"]
EDGES = heavy_tailed_edges(3000, 20_000, "undirected")


def sketched(name, edges, seed, ends=2, signs=None, shards=1, space=4000):
    keys = scramble(np.array(edges, np.uint64), seed << 32)
    hashes = scramble(keys.sum(axis=1))
    method = stream_method(name)(Setup(space, ends=ends))
    for number in range(method.passes):
        if number:
            method.next_pass()
        copies = [deepcopy(method) for _ in range(shards)]
        for copy, shard in zip(copies, np.array_split(np.arange(len(keys)), shards), strict=True):
            for rows in np.array_split(shard, 3):
                some = None if signs is None else signs[rows]
                copy.update(Chunk(keys[rows, -ends:], hashes[rows], some))
                assert copy.space <= space
        method = copies[0]
        for copy in copies[1:]:
            method.merge(copy)
    assert method.space <= space
    return method.estimate(lambda keys: [str(key) for key in keys])


def assert_true_to(estimates, degrees):
    degrees = np.array(list(degrees.values()))
    for row in (0, 4, 13):  # well under the h-index, where the estimate has no bias
        counts = [estimate.ccdh[row].count for estimate in estimates]
        error = np.mean(counts) - (degrees >= estimates[0].ccdh[row].degree).sum()
        assert abs(error) < 4 * np.std(counts) / np.sqrt(len(counts))
    assert np.median([mean_error(estimate.ccdh, degrees) for estimate in estimates]) < 0.1


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("kind", "ends"), [("undirected", 2), ("directed", 1)])
def test_it_finds_the_distribution(name, kind, ends):
    estimates = [sketched(name, EDGES, seed, ends) for seed in range(31)]
    assert_true_to(estimates, true_degrees(EDGES, kind))


@pytest.mark.parametrize("name", METHODS)
def test_neither_order_nor_shards_change_the_answer(name):
    assert sketched(name, EDGES, 1) == sketched(name, sorted(EDGES), 1, shards=16)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("shards", [1, 4])
def test_deleted_edges_leave_no_trace_but_a_smaller_sample(name, shards):
    top = max((degrees := true_degrees(EDGES, "undirected")), key=degrees.get)
    gone = {edge for at, edge in enumerate(EDGES) if at % 4 == 0 or int(top) in edge}
    log = EDGES + [edge[::-1] for edge in gone]
    signs = np.repeat(np.int8([1, -1]), [len(EDGES), len(gone)])
    estimates = [sketched(name, log, seed, signs=signs, shards=shards) for seed in range(20)]
    assert_true_to(estimates, true_degrees(set(EDGES) - gone, "undirected"))


@pytest.mark.parametrize("name", METHODS)
def test_a_repeated_edge_counts_each_time_in_head_and_tail_alike(name):
    twice = EDGES + EDGES
    estimates = [sketched(name, twice, seed) for seed in range(20)]
    assert_true_to(estimates, true_degrees(twice, "undirected"))


@pytest.mark.parametrize("name", METHODS)
def test_a_log_that_fits_is_counted_exactly(tmp_path, name):
    (tmp_path / "log.txt").write_text("+ a b\n+ a c\n+ d a\n+ b c\n- c b\n- a d\n")
    result = stream([tmp_path / "log.txt"], "undirected", name)
    assert [point.count for point in result.ccdh] == [3, 1, 0]
    assert (result.top[0].id, result.top[0].degree, result.top[0].exact) == ("a", 2, True)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("size", [3, 30])
def test_a_log_that_deletes_everything_counts_nobody(tmp_path, name, size):
    lines = [f"{sign} {u} {v}\n" for sign in "+-" for u, v in permutations(range(size), 2)]
    (tmp_path / "log.txt").write_text("".join(lines))
    result = stream([tmp_path / "log.txt"], "directed", name, space=100)
    assert not result.top
    assert not any(point.count for point in result.ccdh)


@pytest.mark.parametrize("name", METHODS + BASELINES)
def test_a_file_of_names_gives_its_biggest_account_within_the_space(tmp_path, name):
    edges = [(f"user{u}", f"user{v}") for u, v in EDGES]
    truth = true_degrees(edges, "undirected")
    path = write_edges(tmp_path / "edges.txt", edges)
    result = stream([path], "undirected", name, space=900, seed=1)
    assert 700 < result.space <= 900
    assert result.top[0].id == max(truth, key=truth.get)
    assert all(hub.degree == truth[hub.id] for hub in result.top if hub.exact)
    assert any(("biased" if name in BASELINES else "too small") in w for w in result.warnings)


def test_two_passes_refuse_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, b"1 2\n2 3\n")
    os.close(writing)
    with os.fdopen(reading), pytest.raises(InputError, match="a pipe gives them once"):
        stream([Path(f"/dev/fd/{reading}")], "directed", "bma-two-pass")


@pytest.mark.parametrize("name", BASELINES)
def test_the_baselines_refuse_shards_and_deletions(tmp_path, name):
    (tmp_path / "log.txt").write_text("+ a b\n- a b\n")
    with pytest.raises(InputError, match="cannot be split"):
        stream([tmp_path / "log.txt"], "directed", name, scheduler="local")
    with pytest.raises(InputError, match="deletes edges"):
        stream([tmp_path / "log.txt"], "directed", name)
