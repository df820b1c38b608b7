"""Crawls that the first release made, by every method and over every kind of frame.

If a test here fails, mend the code and never corpus.tar.xz: see docs/database.md.
"""

import csv
import json
import shutil
import sqlite3
import tarfile
from collections import Counter
from contextlib import chdir, closing, contextmanager
from itertools import cycle
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
from corpus_cases import CASES, SETTINGS

import netcensus
from netcensus.crawler.engine.status import read_status
from netcensus.crawler.outputs.export.files import export_table
from netcensus.crawler.outputs.export.fixture import export_fixture
from netcensus.crawler.outputs.report.files import write_report
from netcensus.crawler.outputs.report.origin import read_origin
from netcensus.crawler.registry import method_names
from support.crawls import findings

ENDINGS = ("finished", "killed")
ONE_ENDING_EACH = list(zip(CASES, cycle(ENDINGS)))  # for the slower tests
BATCH_KEYS = ("ids", "id[]", "actors", "user_ids", "group_ids")

every_case = pytest.mark.parametrize("case", CASES, ids=str)


def as_in_release_1(today, stored):
    """Without the fields that have been added since."""
    if isinstance(today, dict) and isinstance(stored, dict):
        return {key: as_in_release_1(today[key], value) for key, value in stored.items()}
    if isinstance(today, list) and isinstance(stored, list) and len(today) == len(stored):
        return [*map(as_in_release_1, today, stored)]
    return today


def assert_same_figures(case, today, stored):
    """The one place that says how a figure computed today may differ from release 1's."""
    if case.method != "census" or today["ccdh"] == stored["ccdh"]:
        assert findings(as_in_release_1(today, stored)) == findings(stored), case
        return
    # `census` has a new estimator, which weighs the same sample.
    assert today["queries"] == stored["queries"]
    rows = list(zip(today["ccdh"], stored["ccdh"], strict=False))
    assert rows[0][0]["count"] == pytest.approx(rows[0][1]["count"], rel=0.35)
    if "relay" not in str(case):  # where release 1 counted accounts that the relay lacks
        meet = [new["low"] <= old["high"] and old["low"] <= new["high"] for new, old in rows]
        assert sum(meet) >= 0.8 * len(rows)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    with tarfile.open(Path(__file__).with_name("corpus.tar.xz")) as tar:
        tar.extractall(folder, filter="data")
    return folder


@pytest.fixture
def copy_of(corpus, tmp_path):
    def copy(case, ending):
        for path in corpus.glob(f"{case}.{ending}.db*"):
            shutil.copy(path, tmp_path)
        return tmp_path / f"{case}.{ending}.db"

    return copy


def rows(db, sql):
    """Read-only, or SQLite would fold a killed crawl's log into its file."""
    with closing(sqlite3.connect(f"{db.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute(sql).fetchall()


def stored_result(db):
    ((document,),) = rows(db, "SELECT value FROM crawl WHERE key = 'estimate'")
    return json.loads(document)


@contextmanager
def left_as_it_was(db):
    def contents():
        return [path.read_bytes() if path.exists() else b"" for path in (db, Path(f"{db}-wal"))]

    found = contents()
    yield db
    assert contents() == found


def as_shown(result):
    return json.loads(result.to_json())


def nameless(document):
    """Without what a fixture replaces."""
    top = [(hub["degree"], hub["exact"]) for hub in document["top"]]
    return document | {"top": top, "population": document["population"] | {"frame": None}}


def replay(case, recording):
    source = {"adapter": "replay", "recording": str(recording)}
    return as_shown(netcensus.run({"source": source, "method": {"name": case.method, "top": 10}}))


def answers(db):
    return {
        "accounts": set(rows(db, "SELECT side, id, present, in_degree, out_degree FROM accounts")),
        "pages": set(rows(db, "SELECT account, direction, position, reading, ids FROM pages")),
        "draws": set(rows(db, "SELECT purpose, number, id, target FROM draws")),
    }


def finished_rounds(db):
    return rows(db, "SELECT number, requests_so_far FROM rounds WHERE finished_at ORDER BY 1")


def questions(log):
    """What these requests to a test server paid for. A look-up asks one question for each ID."""
    asked = []
    for endpoint, target, body in log:
        path, _, query = target.partition("?")
        pairs = [*parse_qsl(query), *parse_qsl(body)]
        if endpoint.startswith("random") or (
            endpoint == "repos" and dict(pairs)["limit"] != "1000"
        ):
            continue  # two draws may make the same request
        ids = [each for key, value in pairs if key in BATCH_KEYS for each in value.split(",")]
        # The size of a page varies with the money that is left.
        place = tuple(sorted(pair for pair in pairs if pair[0] != "max_results"))
        asked += [(path, each) for each in ids] or [(path, place)]
    return asked


def go_on(case, ending, corpus, db, scale):
    """Runs the job with `scale` times its budget. All that was paid for must count, and once."""
    before, had, rounds = read_status(db), answers(db), finished_rounds(db)
    job = json.loads((corpus / f"{case}.yaml").read_text())
    ((cap, amount),) = job["budget"].items()
    job["budget"] = {cap: round(amount * scale)}
    with chdir(corpus), SETTINGS[case.setting].serving(corpus) as server:
        result = netcensus.run(job, db=db)

    assert result.status == "done"
    assert getattr(result.spent, cap) <= job["budget"][cap]
    bought, has = result.spent.requests - before.spent.requests, answers(db)
    assert (
        bought
        or before.spent.requests == job["budget"][cap]
        or "exhausted" in (before.stopped_by, result.stopped_by)
    )
    assert all(had[table] <= has[table] for table in had)
    if server:
        earlier = questions(json.loads((corpus / f"{case}.{ending}.json").read_text()))
        later = questions((each.endpoint, each.target, each.body.decode()) for each in server.log)
        assert server.count() == bought
        assert earlier and not set(earlier) & set(later)
    else:
        assert_each_request_stored_news(db, before.spent.requests, had, has)

    assert finished_rounds(db)[: len(rounds)] == rounds
    old, new = as_shown(before), as_shown(result)
    assert all(new["queries"][kind] >= count for kind, count in old["queries"].items())
    assert len(result.top) >= len(before.top)
    for was, now in zip(before.top, result.top, strict=False):
        assert now.degree >= was.degree or not was.exact or "relay" in str(case)  # its own only
    return result


def assert_each_request_stored_news(db, paid_before, had, has):
    """The mock has no log, but an answer that is bought again adds no row."""
    sent = rows(
        db, f"SELECT endpoint, records FROM requests ORDER BY ticket LIMIT -1 OFFSET {paid_before}"
    )
    new = {table: has[table] - had[table] for table in had}
    requests = Counter(endpoint for endpoint, _ in sent)
    assert requests["neighbors"] + requests["followers"] == len(new["pages"])
    assert requests["random_neighbor"] + requests["random_edge"] <= len(new["draws"])
    assert requests["accounts"] <= len(new["accounts"])
    profiles = sum(records for endpoint, records in sent if endpoint == "accounts")
    assert profiles <= sum(present for _, _, present, *_ in new["accounts"])


def test_every_method_has_a_case():
    assert {case.method for case in CASES} == set(method_names())


@pytest.mark.parametrize("ending", ENDINGS)
@every_case
def test_it_shows_and_exports_its_stored_result(case, ending, copy_of, tmp_path):
    with left_as_it_was(copy_of(case, ending)) as db:
        stored, shown = stored_result(db), read_status(db)
        for table in ("ccdh", "top", "accounts", "edges"):
            export_table(db, table, tmp_path / f"{table}.csv")
    assert shown.status == ("done" if ending == "finished" else "paused")
    assert findings(as_in_release_1(as_shown(shown), stored)) == findings(stored)
    assert stored["ccdh"] or stored["top"] or ending == "killed"  # `hubs` reads lists first
    exported = csv.DictReader((tmp_path / "top.csv").read_text().splitlines())
    assert [hub["id"] for hub in exported] == [hub["id"] for hub in stored["top"]]


@pytest.mark.parametrize(
    ("case", "ending"), [each for each in ONE_ENDING_EACH if each[0].method == "census"], ids=str
)
def test_it_answers_further_questions(case, ending, copy_of):
    with left_as_it_was(copy_of(case, ending)) as db:
        stored = netcensus.load(db)
        if case.setting == "hidden-degrees":
            with pytest.raises(netcensus.InputError, match="only where profiles give degrees"):
                stored.estimate()
            return
        degree = "degree" if stored.kind == "undirected" else "in_degree"
        whole, large = stored.estimate(), stored.estimate(f"{degree} >= 2")
    assert "today's estimator" in whole.warnings[-1]
    assert whole.spent == stored.spent
    assert large.population.estimate == pytest.approx(whole.ccdh[1].count, abs=0.51)
    assert large.top[0].degree == max(h.degree for h in whole.top if h.in_frame is not False)


@pytest.mark.parametrize(("case", "ending"), ONE_ENDING_EACH[::5], ids=str)
def test_it_is_reported(case, ending, copy_of, tmp_path):
    with left_as_it_was(copy_of(case, ending)) as db:
        write_report(tmp_path / "page.html", read_status(db), read_origin(db))
    assert case.method in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(("case", "ending"), ONE_ENDING_EACH, ids=str)
@pytest.mark.thorough(one_in=5)
def test_it_is_exported_as_a_fixture(case, ending, copy_of, tmp_path):
    with left_as_it_was(copy_of(case, ending)) as db:
        export_fixture(db, tmp_path / "fixture.db")
    today, stored = nameless(stored_result(tmp_path / "fixture.db")), nameless(stored_result(db))
    if (case.method, ending) == ("hubs", "killed"):
        today["summary"] = stored["summary"]  # in release 1 too, the expected recall may differ
    assert_same_figures(case, today, stored)


@pytest.mark.parametrize("recording", ["finished", "fixture"])
@every_case
@pytest.mark.thorough(one_in=5, first=2)
def test_it_replays(case, recording, copy_of):
    with left_as_it_was(copy_of(case, recording)) as db:
        assert_same_figures(case, replay(case, db), stored_result(db))


@every_case
@pytest.mark.thorough(one_in=5, first=3)
def test_a_finished_crawl_goes_on_under_a_larger_budget(case, corpus, copy_of):
    go_on(case, "finished", corpus, copy_of(case, "finished"), 1.3)


@every_case
@pytest.mark.thorough(one_in=5, first=1)
def test_a_killed_crawl_resumes(case, corpus, copy_of):
    db = copy_of(case, "killed")
    result = go_on(case, "killed", corpus, db, 1)
    if case.method in ("census", "hubs"):  # their rounds now come from two releases
        assert findings(replay(case, db)) == findings(as_shown(result))
