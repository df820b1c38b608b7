import json
import os
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

from netcensus import InputError, measures, run
from netcensus.crawler.evaluation.compare.contest import Contest
from netcensus.crawler.job.model import Job
from netcensus.crawler.stream import dask_client as cluster
from support.graphs import heavy_tailed_edges, true_degrees, write_edges

SOURCE = {"adapter": "mock", "graph": "follows.txt", "kind": "directed"}


def job_with(source=(), **keys):
    return {"source": SOURCE | dict(source), "budget": {"requests": 100}} | keys


def compared(job, *names, runs=2):
    return Contest(Job.load(job), names, runs).run(None, lambda: None)


@pytest.mark.parametrize(
    ("kind", "degree", "framed"),
    [
        ("directed", "in", True),
        ("undirected", "in", False),
        ("bipartite", "in", False),
        ("bipartite", "out", True),
    ],
)
@pytest.mark.thorough(one_in=3)
def test_figures_are_those_of_single_crawls_against_the_jobs_truth(kind, degree, framed):
    edges = heavy_tailed_edges(kind=kind)
    write_edges(Path("follows.txt"), edges)
    source = {"kind": kind, "private_fraction": 0.1}
    source |= {"sample": {"id_range": [0, 999]}} if framed else {}
    job = job_with(source, method={"degree": degree, "top": 20}, seed=7)
    everybody = true_degrees(edges, kind, degree)
    frame = [d for account, d in everybody.items() if not framed or int(account) < 1000]

    outcome = compared(job, "census")
    (census,) = outcome.methods
    results = [run(job, seed=seed) for seed in (7, 8)]
    assert outcome.population == len(frame)
    for name in ("mean_error", "worst_error", "relative_hausdorff"):
        scores = [getattr(measures, name)(result, frame) for result in results]
        assert getattr(census, name).median == pytest.approx(np.median(scores))
    recalls = [measures.recall(result, everybody, 20) for result in results]
    assert census.recall.mean == pytest.approx(np.mean(recalls))
    covered = [
        point.low - 1e-6 <= sum(d >= point.degree for d in frame) <= point.high + 1e-6
        for result in results
        for point in result.ccdh
    ]
    assert census.coverage == pytest.approx(np.mean(covered))


def test_from_seeds_the_truth_is_what_they_reach_and_refusals_are_shown(edges):
    write_edges(Path("follows.txt"), [*edges, (9001, 9002)])
    job = job_with({"sample": {"seeds": [edges[0][0]]}})
    outcome = compared(job, "saddles", "hubs", runs=1)
    saddles, hubs = outcome.methods
    assert outcome.population == len(true_degrees(edges))
    assert "uniform" in saddles.refused
    assert hubs.recall.mean > 0
    assert hubs.mean_error is None
    with pytest.raises(InputError, match=r"none of these(.|\n)*saddles: It needs"):
        compared(job, "saddles")


def test_a_methods_own_keys_are_its_alone_and_thrift_is_pointed_out(edges):
    method = {"name": "saddles", "vertex_samples": 20, "edge_samples": 10, "top": 5}
    saddles, other = compared(job_with(method=method), "saddles", "two-stage").methods
    assert saddles.settings == {"vertex_samples": 20, "edge_samples": 10}
    assert saddles.requests.median < 60 < 90 < other.requests.median
    assert "not at equal cost" in saddles.warnings[0]
    assert "method.vertex_samples" in saddles.warnings[0]
    assert not other.settings
    assert not any("equal cost" in warning for warning in other.warnings)
    assert other.first_error_index.median <= 6


def test_runs_without_an_estimate_are_counted(edges):
    (census,) = compared(job_with({"price_per_request": 2}, budget={"money": 1}), "census").methods
    assert any("2 of 2 runs gave no estimate" in warning for warning in census.warnings)


@pytest.mark.parametrize(
    ("job", "names", "cause"),
    [
        ({"source": {"adapter": "replay", "recording": "a.db"}}, ["census"], "only a mock"),
        (job_with(budget={}), ["census"], "--budget"),
        (job_with(budget={"hours": 1, "money": 5}), ["census"], "--budget"),
        (job_with(), ["sadles"], "saddles"),
        (job_with(), [], "names no method"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_the_graph_is_read(job, names, cause):
    with pytest.raises(InputError, match=cause):
        compared(job, *names)


def test_the_command_prints_tables_draws_and_leaves_nothing_else(netcensus, job):
    arguments = ("compare", job, "--methods", "saddles,two-stage", "--runs", 2, "--budget", 100)
    done = netcensus(*arguments, "-o", "plot.svg")
    assert "Mean error" in done.stdout
    assert "Mean recall" in done.stdout
    assert "1 of 4 trials" in done.stderr
    assert "two-stage" in Path("plot.svg").read_text()
    for target in ("plot.html", "missing/plot.png"):
        assert "trials" not in netcensus(*arguments, "-o", target, status=2).stderr
    assert {path.name for path in Path().iterdir()} == {"follows.txt", "job.yaml", "plot.svg"}


@pytest.mark.thorough
def test_dask_gives_the_same_figures(start, job):
    pytest.importorskip("distributed")
    arguments = ("--methods", "two-stage,saddles", "--runs", "3", "--json", "--scheduler", "local")
    out, err = start("compare", job, *arguments).communicate(timeout=120)
    assert all(line.endswith("trials") for line in err.splitlines()), err
    assert json.loads(out) == json.loads(compared(job, "two-stage", "saddles", runs=3).to_json())


@pytest.mark.parametrize("options", [(), ("--scheduler", "local")])
@pytest.mark.thorough(one_in=2)
def test_ctrl_c_is_clean(start, job, options):
    if options:
        pytest.importorskip("distributed")
    arguments = ("compare", job, "--methods", "saddles", "--runs", "500", *options)
    process = start(*arguments, start_new_session=True)
    assert "trials" in process.stderr.readline()
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    out, err = process.communicate(timeout=60)  # it returns once the workers have gone too
    assert (process.returncode, out) == (130, "")
    assert [line for line in err.splitlines() if "trials" not in line] == ["Stopped."]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        for address in (f"tcp://{place}", f"tpc://{place}", ""):
            with pytest.raises(InputError, match="no Dask scheduler"), cluster.connected(address):
                pass


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"netcensus\[dask\]"), cluster.connected("local"):
        pass
