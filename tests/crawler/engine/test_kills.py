"""Real processes, killed without warning, judged by the server's own count."""

import json
import random
import time
from collections import Counter

import pytest
import yaml

import netcensus
from netcensus.crawler.engine.status import read_status
from support.commands import run_command, running
from support.crawls import findings
from support.faults import answering_only
from support.graphs import heavy_tailed_edges, real_graph
from support.server import serve

CONCURRENCY = 4


def survive_kills(server, job, moments):
    """Kills a little after the server has seen each of these numbers of requests."""
    chance = random.Random(0)
    for moment in sorted(moments):
        moment = max(moment, len(server.log) + 1)
        with answering_only(server, moment + CONCURRENCY), running("run", job, "--json") as process:
            while len(server.log) < moment and process.is_alive():
                time.sleep(0.001)
            time.sleep(chance.uniform(0, 0.005))
            process.kill()
        assert process.exitcode == -9
        status = read_status(job.with_suffix(".db"))
        assert status.status == "paused"
        assert status.spent.requests >= len(server.log)
    return json.loads(run_command("run", job, "--json").stdout)


def write_job(folder, server, method, budget):
    job = {"source": server.source(concurrency=CONCURRENCY), "method": method, "seed": 5}
    path = folder / "job.yaml"
    path.write_text(yaml.safe_dump(job | {"budget": {"requests": budget}}))
    return path


def replayed(job, method):
    source = {"adapter": "replay", "recording": job.with_suffix(".db")}
    return netcensus.run({"source": source, "method": method})


@pytest.mark.parametrize("graph", ["generated", "soc-Epinions1"])
@pytest.mark.thorough(one_in=2)
def test_a_killed_crawl_equals_an_unbroken_one_and_so_does_its_replay(tmp_path, graph):
    real = graph != "generated"
    edges, kills = (real_graph(graph), 20) if real else (heavy_tailed_edges(3000, 20_000), 2)
    size = 300 if real else 100
    method = {"name": "saddles", "vertex_samples": size, "edge_samples": size}
    with serve(edges, gaps=0.3, private=0.1, batch_size=2, page_size=50) as server:
        job = write_job(tmp_path, server, method, 5000)
        alone = {"source": server.source(concurrency=1), "method": method, "seed": 5}
        unbroken = netcensus.run(alone, db=tmp_path / "unbroken.db")
        needed = len(server.log)
        assert unbroken.spent.requests == needed
        server.log.clear()
        server.latency = 0.002  # so that a kill meets requests in flight
        document = survive_kills(server, job, random.Random(1).sample(range(needed - 50), kills))
        sent = Counter(request.target for request in server.log)
    assert findings(document) == findings(unbroken) == findings(replayed(job, method))
    assert sent.total() <= document["spent"]["requests"] <= needed + kills * CONCURRENCY
    assert sent.total() - len(sent) <= kills * CONCURRENCY


@pytest.mark.parametrize("method", ["census", "two-stage"])
def test_kills_and_faults_never_stretch_the_budget(tmp_path, method):
    edges = heavy_tailed_edges(4000, 25_000)
    with serve(edges, gaps=0.3, batch_size=5, faults=0.05, latency=0.002) as server:
        job = write_job(tmp_path, server, method, 400)
        document = survive_kills(server, job, random.Random(2).sample(range(330), 3))
        assert 360 <= len(server.log) <= document["spent"]["requests"] <= 400
    assert document["stopped_by"] == "requests"
    assert findings(document) == findings(replayed(job, method))
