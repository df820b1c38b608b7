import json

import pytest
import yaml

from netcensus import InputError, Job
from netcensus.crawler.planning.probe import run_probe
from support.graphs import heavy_tailed_edges
from support.server import Response, serve, service

EDGES = heavy_tailed_edges(60, 900)
TOKEN = "s3cret-t0ken-of-the-test"


def write_job(tmp_path, source, **budget):
    job = {"source": source, "method": "two-stage", "budget": {"requests": 500, **budget}}
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
def test_a_probe_proves_the_shapes_with_a_handful_of_requests(netcensus, tmp_path, kind):
    with serve(EDGES, kind=kind, gaps=0.3, page_size=5, batch_size=8) as server:
        write_job(tmp_path, server.source())
        netcensus("check", "job.yaml")
        assert server.count() == 0
        proof = json.loads(netcensus("check", "job.yaml", "--probe", "--json").stdout)["probe"]
    assert proof["spent"]["requests"] == server.count() <= 15
    assert {request.endpoint for request in server.log} == set(server.source()["endpoints"])
    assert sum("second page differs" in finding for finding in proof["proved"]) == 2
    assert any("full batch of 8 accounts" in finding for finding in proof["proved"])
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


def probed(server, source=None):
    return run_probe(Job.load({"source": source or server.source(), "budget": {"requests": 500}}))


@pytest.mark.parametrize("batch_size", [1, 20])
def test_a_probe_that_meets_only_404_shows_the_reply_and_both_causes(
    netcensus, tmp_path, monkeypatch, batch_size
):
    monkeypatch.setenv("ONLY", TOKEN)
    with serve(EDGES, batch_size=batch_size) as server:
        source = server.source(credentials=[{"env": "ONLY"}], auth={"query": "access_token"})
        source["endpoints"]["accounts"]["path"] = "/v9" + source["endpoints"]["accounts"]["path"]
        write_job(tmp_path, source | {"sample": {"id_range": [1, 10**6]}})
        done = netcensus("check", "job.yaml", "--probe", status=2)
    assert server.count() == server.count(status=404) <= 15
    for words in (f"{server.url}/v9/users", "404", "no such route", "path", "source.sample"):
        assert words in done.stderr
    assert done.stdout == "" and TOKEN not in done.stderr


def test_a_range_too_sparse_to_hit_fails_the_probe():
    with service(EDGES).mocked() as server, pytest.raises(InputError, match=r"200.*\n.*few of the"):
        probed(server, server.source(sample={"id_range": [10**6, 10**9]}))


@pytest.mark.parametrize(
    ("style", "change", "words"),
    [
        ("cursor", lambda keys: keys["paging"].update(next="meta.after"), "paging.next"),
        ("cursor", lambda keys: keys["paging"].update(next="meta.after", size=50), "paging.next"),
        ("cursor", lambda keys: keys.pop("paging"), "ended after 5 of"),
        ("cursor", lambda keys: keys.update(paging={"style": "link"}), "paging.style"),
        ("page", lambda keys: keys.update(path="/users/{id}/fans"), "/fans.*404"),
    ],
)
def test_lists_that_would_be_cut_short_or_missed_fail_the_probe(style, change, words):
    with service(EDGES, page_size=5, paging=style).mocked() as server:
        source = server.source()
        change(source["endpoints"]["followers"])
        with pytest.raises(InputError, match=words):
            probed(server, source)


def test_a_batch_that_the_service_cuts_off_fails_the_probe():
    def first_twelve(request):
        if request.endpoint == "accounts":
            request.query["ids"] = ",".join(request.query["ids"].split(",")[:12])

    cutting = service(EDGES, batch_size=30, intercept=first_twelve)
    with cutting.mocked() as server, pytest.raises(InputError, match=r"12 of the 30\. Lower batch"):
        probed(server)


def test_what_a_probe_could_not_test_is_said():
    with service(EDGES, page_size=200, batch_size=100).mocked() as server:
        proof = probed(server)
    assert sum("could not test the paging" in each for each in proof.unproved) == 2
    assert any("no full batch of 100" in each for each in proof.unproved)
    assert not any("paged" in each or "batch" in each for each in proof.proved)


def test_lists_that_are_all_refused_are_shown_with_their_reply():
    def refuse(request):
        return request.endpoint == "followers" and Response(403, {"error": "needs a scope"})

    with service(EDGES, intercept=refuse).mocked() as server:
        assert any("403" in each and "needs a scope" in each for each in probed(server).unproved)
