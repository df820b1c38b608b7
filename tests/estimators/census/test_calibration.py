"""The intervals of `census` on networks that mislead it. benchmarks/calibration.py has more."""

import json
from dataclasses import replace

import cells
import numpy as np
import pytest
from calibration import Calibration, score
from cells import GraphCell
from curve_rows import CurveRows
from fullsize.crawls import FullSizeJob
from fullsize.truth import true_top
from lopsided import GENERATORS

from netcensus.crawler.engine.rounds import Rounds
from support.commands import run_command
from support.confinement import memory_to_spare, needs_linux
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, write_edges
from support.server import serve
from support.server_rest import RestDialect

SMALL_SERVER = (("directory", 1200),)
SMALL_BLUESKY = (
    ("accounts", 40_000),
    ("default", 0),
    ("followers", ((1, 30_000), (10, 10_000), (100, 1600), (1000, 200), (10_000, 8), (20_000, 1))),
    ("follows", ((1, 38_000), (10, 20_000), (100, 4000), (1000, 100), (8000, 1))),
)


def assert_honest(crawls, at_least=0.88):
    scores = Calibration.of(crawls)
    assert not scores.counted_wrong > 0
    assert scores.no_interval < 1
    assert scores.lowest_coverage >= at_least


@pytest.fixture(autouse=True)
def _any_token(monkeypatch):
    monkeypatch.setenv("ANY_TOKEN", "any-token")


@pytest.fixture(autouse=True)
def _few_rounds(monkeypatch):
    """A crawl that plays rounds without end fails, and does not hang."""
    plan = Rounds._plan

    def counted(rounds):
        assert rounds._number < 60, "the crawl does not end"
        return plan(rounds)

    monkeypatch.setattr(Rounds, "_plan", counted)


def test_intervals_cover_across_graphs_budgets_and_frames():
    small = [replace(cell, accounts=10_000) for cell in cells.crossed(GENERATORS, scale=0.1)]
    crawls = [CurveRows.of(*cells.run(cell, seed)) for seed, cell in enumerate(small)]
    assert_honest(crawls, 0.9)
    assert Calibration.of(crawls).no_interval < 0.5


@pytest.fixture(scope="module")
def one_long_list(tmp_path_factory):
    """One account gives 1,200 their only follower. Sixty others follow twelve more."""
    edges = [(0, target) for target in range(100, 1300)]
    edges += [(source, 80 + (source + k) % 12) for source in range(1, 61) for k in range(4)]
    return write_edges(tmp_path_factory.mktemp("graphs") / "one-long-list.txt", edges)


@pytest.mark.thorough
def test_one_long_list_does_not_spoil_what_the_draws_show(one_long_list):
    firsts = [
        mock_run(one_long_list, "directed", "census", 300, seed, page_size=10).ccdh[0]
        for seed in range(10)
    ]
    assert sum(row.low <= 1212 <= row.high for row in firsts) >= 8
    assert np.median([row.count for row in firsts]) == pytest.approx(1212, rel=0.05)


@pytest.mark.parametrize("requests", [37, 301, 1272, 1500])
def test_a_crawl_ends_when_nothing_more_can_be_bought(one_long_list, requests):
    result = mock_run(one_long_list, "directed", "census", requests, page_size=10)
    assert result.status == "done"
    assert result.spent.requests <= requests


def test_a_directory_that_fits_the_budget_is_counted_and_the_crawl_stops():
    job = FullSizeJob("mastodon", 300, changes=SMALL_SERVER)
    result, truth = cells.run(job, seed=1)
    rows = CurveRows.of(result, truth)
    assert rows.counted.all() and rows.holds().all()
    assert {hub.id for hub in result.top[:90]} <= true_top(job)
    assert result.spent.requests < 40  # the directory has 15 pages


def test_a_server_with_a_hundredth_of_the_network_is_not_undercounted():
    crawls = score(FullSizeJob("mastodon", 30), seeds=6).crawls
    assert_honest(crawls, 0.8)
    assert np.mean([each.count[0] / each.true[0] for each in crawls]) == pytest.approx(1, abs=0.1)


@pytest.mark.thorough
def test_closed_profiles_and_lists_of_unknown_length_bring_no_bias():
    crawls = score(FullSizeJob("vk", 25), seeds=8).crawls
    assert_honest(crawls, 0.8)
    tail = [(each.degree >= 1000) & (each.degree <= 100_000) for each in crawls]
    ratios = [np.mean(e.count[rows] / e.true[rows]) for e, rows in zip(crawls, tail, strict=True)]
    assert abs(np.mean(ratios) - 1) <= 3.5 * np.std(ratios, ddof=1) / np.sqrt(len(ratios))


@pytest.mark.parametrize("frame", ["ids", "range"])
@pytest.mark.thorough(one_in=2)
def test_a_partial_frame_is_described_throughout(frame):
    """The tail is where the lists name accounts from outside the frame."""
    cell = GraphCell("ordinary", "batched", 100, frame, percent=42, accounts=20_000)
    crawls = score(cell, seeds=6).crawls
    assert_honest(crawls, 0.85)
    tail = np.concatenate([(e.count / np.maximum(e.true, 1))[e.degree >= 100] for e in crawls])
    assert np.median(tail) == pytest.approx(1, abs=0.2)


def test_a_relay_is_described_throughout():
    """The network has 2.4 times the relay's count at every degree. The bound is about half way
    there on a log scale, and over 3 standard errors from either end."""
    crawls = score(FullSizeJob("bluesky", 300, relay=42, changes=SMALL_BLUESKY), seeds=5).crawls
    assert_honest(crawls, 0.85)
    tails = [(each.degree >= 100) & (each.true >= 10) for each in crawls]
    ratios = np.concatenate([e.count[t] / e.true[t] for e, t in zip(crawls, tails, strict=True)])
    assert abs(np.log(ratios).mean()) < np.log(1.5)


class OneFalseCount(RestDialect):
    """The most followed account claims as many follows as a 32-bit integer can count."""

    claims = 0

    def _profile(self, owner, is_group):
        profile = super()._profile(owner, is_group)
        if owner == "0":
            profile["counts"]["following"] = 2**31 - 1
            self.claims += 1
        return profile


@needs_linux
def test_memory_follows_what_was_read_and_not_what_was_claimed(tmp_path):
    edges = heavy_tailed_edges(3000, 9000) + [(source, 0) for source in range(1, 3000)]
    with serve(edges, OneFalseCount, paging="offset", page_size=5, batch_size=10) as server:
        job = tmp_path / "job.yaml"
        job.write_text(json.dumps({"source": server.source(), "budget": {"requests": 150}}))
        for _ in ("run", "resume"):
            run_command("run", job, confine=memory_to_spare(800))
        assert server.dialect.claims
