"""What must hold on each live network: a probe is cheap, and a token goes nowhere else."""

import logging
import traceback

import pytest

import netcensus
from netcensus.crawler.engine.status import read_status
from netcensus.crawler.job.model import Job
from netcensus.crawler.planning.probe import run_probe
from support.graphs import heavy_tailed_edges
from support.server import Response, serve
from support.services import SERVICES

EDGES = heavy_tailed_edges(60, 700)
TOKEN = "s3cret-t0ken-of-the-test"


@pytest.fixture(params=SERVICES)
def server(request, monkeypatch):
    monkeypatch.setenv("API_TOKEN", TOKEN)
    options, kinds = SERVICES[request.param]
    with serve(EDGES, **options | {"kind": kinds[0], "faults": 0}) as server:
        yield server


def job_for(server):
    source = server.source(credentials=[{"env": "API_TOKEN"}], patience=0)
    return {"source": source, "method": "two-stage", "budget": {"requests": 200}, "seed": 1}


def after_some_answers(server, response):
    def intercept(request):
        return response if server.count(token=TOKEN) > 2 and request.token else None

    server.intercept = intercept


def test_a_probe_proves_profiles_and_lists(server):
    proof = run_probe(Job.load(job_for(server)))
    assert proof.spent.requests == server.count() <= 15
    assert any("can be read" in finding for finding in proof.proved)
    assert "the token in API_TOKEN is accepted" in proof.proved


def test_an_echoed_token_is_in_no_file_log_traceback_or_result(server, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    after_some_answers(server, Response(401, {"message": f"bad {TOKEN}"}, {"X-Echo": TOKEN}))
    with pytest.raises(netcensus.Blocked) as caught:
        netcensus.run(job_for(server), db=tmp_path / "crawl.db")
    seen = [
        *(path.read_bytes().decode("latin-1") for path in tmp_path.iterdir()),
        *traceback.format_exception(caught.value),
        read_status(tmp_path / "crawl.db").to_json(),
        caplog.text,
        *(request.target for request in server.log),
    ]
    assert server.count(token=TOKEN, status=401)
    assert not any("s3cret" in text for text in seen)


def test_a_redirect_takes_no_token_to_another_origin(server, tmp_path):
    with serve(EDGES) as elsewhere:
        after_some_answers(server, Response(307, {}, {"Location": f"{elsewhere.url}/users/1"}))
        with pytest.raises(netcensus.Blocked, match="another origin"):
            netcensus.run(job_for(server), db=tmp_path / "crawl.db")
    assert elsewhere.log == []
