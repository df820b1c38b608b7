import json

import pytest
import yaml

from support.graphs import heavy_tailed_edges
from support.server import serve

EDGES = heavy_tailed_edges(60, 900)
TOKEN = "s3cret-t0ken-of-the-test"


def write_job(tmp_path, source, **budget):
    job = {"source": source, "method": "two-stage", "budget": {"requests": 500, **budget}}
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
def test_a_probe_proves_the_shapes_with_a_handful_of_requests(netcensus, tmp_path, kind):
    with serve(EDGES, kind=kind, gaps=0.3, page_size=5) as server:
        write_job(tmp_path, server.source())
        netcensus("check", "job.yaml")
        assert server.count() == 0
        proof = json.loads(netcensus("check", "job.yaml", "--probe", "--json").stdout)["probe"]
    assert proof["spent"]["requests"] == server.count() <= 12
    assert {request.endpoint for request in server.log} == set(server.source()["endpoints"])
    assert sum("second page differs" in finding for finding in proof["proved"]) == 2
    assert proof["unproved"] == []
    assert [path.name for path in tmp_path.iterdir()] == ["job.yaml"]


def test_each_credential_is_proved_and_none_is_shown(netcensus, tmp_path, monkeypatch):
    monkeypatch.setenv("FIRST", TOKEN)
    monkeypatch.setenv("SPARE", TOKEN[::-1])
    with serve(EDGES, tokens={TOKEN, TOKEN[::-1]}) as server:
        write_job(tmp_path, server.source(credentials=[{"env": "FIRST"}, {"env": "SPARE"}]))
        assert "the token in SPARE is accepted" in netcensus("check", "job.yaml", "--probe").stdout
        server.tokens = {TOKEN}
        refused = netcensus("check", "job.yaml", "--probe", status=3)
    assert "SPARE was refused" in " ".join(refused.stderr.split())
    assert TOKEN[::-1] not in refused.stderr + refused.stdout


@pytest.mark.parametrize(
    ("endpoint", "change", "words"),
    [
        ("accounts", {"in_degree": "counts.fans"}, "in_degree"),
        ("neighbors", {"items": "people"}, "neighbors.items"),
        ("neighbors", {"paging": {"style": "cursor", "param": "at", "next": "meta.next"}}, "param"),
    ],
)
def test_a_wrong_key_is_named(netcensus, tmp_path, endpoint, change, words):
    with serve(EDGES, page_size=5) as server:
        source = server.source()
        source["endpoints"][endpoint] |= change
        write_job(tmp_path, source)
        assert words in netcensus("check", "job.yaml", "--probe", status=2).stderr


def test_a_probe_keeps_within_the_budget(netcensus, tmp_path):
    with serve(EDGES) as server:
        write_job(tmp_path, server.source(price_per_request=1), money=2)
        assert "stopped early" in netcensus("check", "job.yaml", "--probe").stdout
    assert server.count() == 2
