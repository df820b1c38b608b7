"""`netcensus run NETWORK`. A job that names a real host is only written here, and never run."""

import json
from pathlib import Path

import pytest

from netcensus.adapters.contract import InputError
from netcensus.crawler.cli.first_job import check_address, job_to_run
from netcensus.crawler.job.model import Job
from support.dialect_bluesky import BlueskyDialect
from support.dialect_vk import VkDialect
from support.graphs import heavy_tailed_edges
from support.server import serve

EDGES = heavy_tailed_edges(100, 400)


def test_one_command_writes_the_job_crawls_and_resumes(netcensus):
    with serve(EDGES, BlueskyDialect, index="plc") as server:
        command = ("run", "bluesky", "--budget", "8", "--base-url", server.url + "/", "--json")
        first = netcensus(*command)
        assert "Wrote bluesky.yaml" in first.stderr
        job = Job.load("bluesky.yaml")
        assert (job.source.base_url, job.source.plc_url) == (server.url, server.url)
        assert job.budget.requests == 8
        sent, edited = server.count(), Path("bluesky.yaml").read_text() + "# mine\n"
        assert 0 < json.loads(first.stdout)["spent"]["requests"] == sent <= 8

        Path("bluesky.yaml").write_text(edited)
        assert "Wrote" not in netcensus(*command).stderr
        refused = netcensus("run", "bluesky", "--base-url", server.url + "/other", status=2)
        assert "never overwritten" in refused.stderr
        assert (Path("bluesky.yaml").read_text(), server.count()) == (edited, sent)
    for _ in ("by its job", "by its database"):
        status = json.loads(netcensus("status", "bluesky", "--json").stdout)
        assert status["ccdh"] == json.loads(first.stdout)["ccdh"]
        Path("bluesky.yaml").unlink(missing_ok=True)


def test_the_same_command_works_once_the_token_is_there(netcensus, monkeypatch):
    monkeypatch.delenv("VK_TOKEN", raising=False)
    with serve(EDGES, VkDialect, kind="bipartite") as server:
        command = ("run", "vk", "--budget", "2", "--base-url", server.url)
        assert "VK_TOKEN is not set" in netcensus(*command, status=3).stderr
        assert server.count() == 0
        monkeypatch.setenv("VK_TOKEN", "secret")
        netcensus(*command)
        assert server.count() > 0


@pytest.mark.parametrize("name", ["bluesky", "github", "mastodon", "rest", "twitter", "vk", "x"])
def test_the_job_holds_what_was_given(name):
    job = Job.load(job_to_run(Path(name), 123, "http://127.0.0.1:9/a"))
    assert job.path == Path(f"{name}.yaml")
    assert (job.budget.requests, job.source.base_url) == (123, "http://127.0.0.1:9/a")


def test_blueskys_own_app_view_keeps_the_public_directory():
    job = Job.load(job_to_run(Path("bluesky"), None, "https://api.bsky.app"))
    assert job.source.plc_url == "https://plc.directory"


def test_x_shows_its_money_cap_before_it_spends(netcensus):
    with pytest.raises(InputError, match=r"not dollars.*\$50"):
        job_to_run(Path("x"), 20, None)
    assert job_to_run(Path("x"), 20, None) == job_to_run(Path("twitter"), 20, None)
    assert Job.load("x.yaml").budget.money == 50
    assert "adapter: twitter" in netcensus("init", "x").stdout
    assert netcensus("init", "X").stdout == netcensus("init", "twitter").stdout
    source = {"adapter": "x", "sample": {"id_range": [1, 9]}}
    assert Job.load({"source": source}).source.adapter == "twitter"


def test_a_starters_example_address_is_never_crawled():
    with pytest.raises(InputError, match=r"rest\.yaml is still the starter's example"):
        check_address(Job.load(job_to_run(Path("rest"), None, None)), None)


@pytest.mark.parametrize(
    ("name", "url", "words"),
    [
        ("mastodon", None, "add --base-url"),
        ("bluesky", "127.0.0.1:9", "--base-url must be an address"),
        ("bluesky", "", "--base-url must be an address"),
        ("mock", "http://127.0.0.1:9", "Leave out --base-url"),
    ],
)
def test_a_refused_command_leaves_no_job(name, url, words, tmp_path):
    with pytest.raises(InputError, match=words):
        job_to_run(Path(name), 10, url)
    assert not list(tmp_path.iterdir())
