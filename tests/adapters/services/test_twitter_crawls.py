"""Whole jobs for X: over loopback, or only forecast where they name X's own host."""

import pytest

from netcensus.adapters.contract import InputError
from netcensus.crawler.job.model import Job
from netcensus.crawler.planning.forecast import forecast
from netcensus.estimators.stats.measures import recall
from support.crawls import crawl, crawl_virtually
from support.dialect_twitter import VERSIONS, TwitterDialect
from support.graphs import heavy_tailed_edges, real_graph
from support.openapi import Spec
from support.server import Limit, serve, service
from support.server_service import FAULTS, Request

EDGES = heavy_tailed_edges(300, 3000)
ROUGH = {"gaps": 0.3, "private": 0.2, "faults": 0.05}


def run(server, method, budget, seed=1, **keys):
    job = {"source": server.source(**keys), "method": method, "budget": budget}
    return crawl(job | {"seed": seed})


def check(budget=None, **keys):
    source = {"adapter": "twitter", "sample": {"id_range": [1, 1000]}} | keys
    job = {"source": source, "method": "two-stage", "budget": budget or {"money": 50}}
    return forecast(Job.load(job))


@pytest.mark.parametrize("version", VERSIONS)
def test_every_exchange_fits_the_specs(version):
    (other,) = VERSIONS.keys() - {version}
    own, other = (Spec(f"x-v2-{each}.openapi.json") for each in (version, other))
    options = ROUGH | {"version": version, "page_size": 6, "faults": 0.15}
    with serve(EDGES, TwitterDialect, **options) as server:
        with own.watch(server), other.watch(server, replies=False):
            for degree in ("in", "out"):
                run(server, {"name": "two-stage", "degree": degree, "pages": 3}, {"requests": 120})
        assert all(server.count(fault=fault) for fault in FAULTS)
        assert all(server.count(endpoint=name) for name in ("accounts", "neighbors", "followers"))
        assert any("pagination_token" in request.query for request in server.log)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_servers_refusals_fit_the_spec(version):
    server = service(EDGES, TwitterDialect, version=version, private=1, limit=Limit(3, 900))
    server.tokens = {"good"}
    spec, statuses = Spec(f"x-v2-{version}.openapi.json"), []
    for token, owner in [("bad", 1), ("good", 1), ("good", 999), ("good", "me"), ("good", 1)]:
        request = Request("GET", f"/2/users/{owner}/following", {"authorization": token})
        spec.check_reply(request, server.handle(request))
        statuses.append(request.status)
    assert statuses == [401, 200, 200, 400, 429]


@pytest.mark.parametrize("method", ["two-stage", "saddles"])
@pytest.mark.parametrize("budget", [{"money": 6.5}, {"records": 650}], ids=str)
def test_the_servers_own_bill_never_passes_a_cap(method, budget):
    with serve(EDGES, TwitterDialect, **ROUGH, latency=0.003) as server:
        result = run(server, method, budget, concurrency=8)
    assert 0 < server.dialect.billed <= result.spent.records <= 650
    assert result.spent.money == pytest.approx(result.spent.records * 0.01)


@pytest.mark.parametrize("budget", [{"money": 13}, {"records": 650}], ids=str)
def test_small_lists_use_up_a_cap_below_the_price_of_one_full_page(budget):
    method = {"name": "two-stage", "lists": 250}
    with service(EDGES, TwitterDialect, gaps=0.3, latency=0.003).mocked() as server:
        source = server.source(concurrency=8, price_per_record=0.02)
        result = crawl_virtually({"source": source, "method": method, "budget": budget, "seed": 1})
    assert 500 < server.dialect.billed == result.spent.records <= 650


def test_long_ids_keep_every_digit():
    """field failure 29: IDs above 2^53 are never rounded."""
    with serve(EDGES, TwitterDialect, gaps=0.3, first_id=2**62 + 1) as server:
        result = run(server, {"name": "two-stage", "top": 20}, {"requests": 60})
    truth = server.graph.degrees("in")
    assert len(result.top) == 20
    assert all(truth[hub.id] == hub.degree for hub in result.top)
    assert "no other X account" in result.population.frame
    assert any("leaves out every account with another ID" in each for each in result.warnings)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"base_url": "https://api.twitter.com/"},
        {"base_url": "HTTP://API.X.COM.:443/2"},
        {"base_url": "https://api\N{IDEOGRAPHIC FULL STOP}x.com"},
    ],
    ids=ascii,
)
def test_a_job_for_x_itself_needs_a_money_cap(keys):
    with pytest.raises(InputError, match=r"\$10\.00.*money: 50"):
        check({"requests": 10, "records": 100}, **keys)
    with pytest.raises(InputError, match="would cap nothing"):
        check(price_per_record=0, **keys)
    assert 0 < check(**keys).money <= 50


def test_another_host_needs_no_money_cap():
    assert check({"requests": 10}, base_url="http://127.0.0.1:9").requests <= 10


@pytest.mark.parametrize(
    "sample", [{"seeds": ["12", "@jack"]}, {"seeds": ["012"]}, {"id_range": [1, 10**19]}], ids=str
)
def test_ids_that_x_would_reject_are_refused_up_front(sample):
    with pytest.raises(InputError, match="1 to 19 digits"):
        check(sample=sample)


def test_a_file_of_ids_is_checked_and_named(tmp_path):
    path = tmp_path / "frame.txt"
    path.write_text("12\n13\n")
    assert "frame.txt" in check(sample={"ids_file": path}).frame
    path.write_text(f"12\n13\n{10**19}\n")
    with pytest.raises(InputError, match=f"{10**19}.*1 to 19 digits"):
        check(sample={"ids_file": path})


@pytest.mark.thorough
def test_most_of_the_top_100_are_found_through_dead_ids_private_lists_and_faults():
    with serve(real_graph("soc-Epinions1"), TwitterDialect, **ROUGH) as server:
        result = run(
            server, {"name": "two-stage", "lists": 700, "lookups": 300}, {"requests": 2000}
        )
    truth = server.graph.degrees("in")
    assert result.spent.requests == server.count()
    assert all(hub.degree == truth[hub.id] for hub in result.top)
    assert recall([hub.degree for hub in result.top], list(truth.values()), 100) >= 72
