"""The methods paragraph, and links to profiles."""

from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

import netcensus
from netcensus.adapters.contract import Routine
from netcensus.crawler.engine.status import read_result
from netcensus.crawler.outputs.report.document import report_page
from netcensus.crawler.outputs.report.links import profile_link
from netcensus.crawler.outputs.report.methods import methods_paragraph, references
from netcensus.crawler.outputs.report.origin import Provenance, read_origin
from netcensus.crawler.views.document import Spent
from netcensus.estimators.estimate import Hub
from support.graphs import heavy_tailed_edges
from support.server import serve
from support.services import SERVICES


@pytest.mark.parametrize(
    ("method", "source", "said", "unsaid"),
    [
        (
            {},
            {},
            ["Horvitz-Thompson", "half-samples", "95% intervals", "builds on [1]"],
            "method [1]",
        ),
        ({}, {"sample": {"seeds": ["1"]}}, ["walks", "estimated size"], "uniformly"),
        ({}, {"kind": "undirected", "hide_degrees": True}, ["a few repeat", "Eden"], "fell back"),
        ({"name": "two-stage", "lookups": 9}, {}, ["[1]", "Avrachenkov", "lookups = 9"], "95%"),
        ({"degree": "out"}, {"kind": "bipartite"}, ["groups joined", "among users"], "follower"),
    ],
)
def test_the_paragraph_tells_what_was_really_done(crawl, method, source, said, unsaid):
    db = Path(crawl(method, **source).database)
    result = read_result(db)
    text = " ".join([methods_paragraph(result, read_origin(db)), *references(result)])
    for words in (*said, "seed was 4711", f"{result.spent.requests} requests to a simulated API"):
        assert words in text
    assert unsaid not in text


@pytest.mark.parametrize(
    ("service", "network", "link"),
    [
        ("github", "GitHub", "https://github.com/{0.name}"),
        ("mastodon", "Mastodon (127.0.0.1)", "/@{0.name}"),
    ],
)
def test_a_live_crawl_names_its_service_days_and_profiles(
    service, network, link, tmp_path, monkeypatch
):
    monkeypatch.setenv("API_TOKEN", "s3cret-t0ken")
    options, kinds = SERVICES[service]
    db, before = tmp_path / "crawl.db", datetime.now(UTC).date()
    with serve(heavy_tailed_edges(60, 700), **options | {"kind": kinds[0], "faults": 0}) as server:
        source = server.source(credentials=[{"env": "API_TOKEN"}])
        job = {"source": source, "method": "two-stage", "budget": {"requests": 30}, "seed": 1}
        hub = netcensus.run(job, db=db).top[0]
    origin = read_origin(db)
    assert before <= origin.days[0] <= origin.days[1] <= datetime.now(UTC).date()
    page = report_page(read_result(db), origin)
    assert f"the API of {network} on " in page
    assert f'{link.format(hub)}" rel=' in page
    assert "s3cret" not in page


def test_the_paragraph_names_the_frame_and_the_caveats_but_gives_no_advice(result):
    warnings = (Routine("3 accounts are gone."), "The sample is small. Raise the budget.")
    text = methods_paragraph(replace(result, warnings=warnings), Provenance(None, "the source"))
    assert "comprises live IDs from 1 to 5000000000; its estimated size is 1.23 billion" in text
    assert text.endswith("These caveats apply. The sample is small. 3 accounts are gone.")


@pytest.mark.parametrize(("hidden", "is_routine"), [(0.1, True), (0.6, False)])
def test_a_flaw_is_routine_only_while_it_is_small(crawl, hidden, is_routine):
    result = read_result(Path(crawl(private_fraction=hidden).database))
    (warning,) = (each for each in result.warnings if each.startswith("Hidden lists"))
    assert (warning in result.routine_warnings) == is_routine


def test_a_method_from_elsewhere_is_named_and_cited(result):
    result = replace(result, method="{new}", citation="A. One.\nB. Two.", spent=Spent(5))
    origin = Provenance("VK", "the API of VK", (date(2026, 1, 2), date(2026, 2, 3)))
    text = methods_paragraph(result, origin)
    assert "on VK, using the “{new}” method [1, 2]" in text
    assert "from 2 January 2026 to 3 February 2026 (UTC)" in text


@pytest.mark.parametrize(
    ("template", "name", "link"),
    [
        ("https://a.org/{id}", None, "https://a.org/did:plc:9007199254740993"),
        ("http://a.org:81/@{name}", "b@c.org", "http://a.org:81/@b@c.org"),
        ("https://a.org/{name}", '../é?#" {id}', "https://a.org/..%2F%C3%A9%3F%23%22%20%7Bid%7D"),
        ("https://a.org/?u={name}", "a&b=c", "https://a.org/?u=a%26b%3Dc"),
        ("https://a.org/{name}", "..", None),
        ("https://a.org/{name}", None, None),
        ("https://{name}.a.org", "ada", "https://ada.a.org"),
        ("https://{name}.a.org/", "b.org/", None),
        ("https://a.org{name}", "@b.org", None),
        ("https://{name}/", "b", None),
        ("javascript:alert({id})//https://a.org/", "ada", None),
        ("file:///{name}", "ada", None),
        (None, "ada", None),
    ],
)
def test_profile_links(template, name, link):
    assert profile_link(template, Hub("did:plc:9007199254740993", name, 1)) == link
