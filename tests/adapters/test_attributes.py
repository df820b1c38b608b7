"""Attributes reach the database from every adapter, for every account of a sample."""

import asyncio
import gzip
from contextlib import closing
from datetime import date

import pytest

import netcensus
from netcensus.adapters.contract import Account, Capabilities, InputError, Kind, Side
from netcensus.adapters.files.attributes import read_attributes
from netcensus.crawler.job.model import Job
from netcensus.crawler.outputs.export.fixture import export_fixture
from netcensus.crawler.views.tables import open_seen
from netcensus.state.attributes import attribute_types
from netcensus.state.journal import StoredJournal
from netcensus.state.store import Store
from support.crawls import crawl, findings, mock_run
from support.dialect_bluesky import BlueskyDialect
from support.dialect_github import GithubDialect
from support.dialect_mastodon import MastodonDialect
from support.dialect_twitter import TwitterDialect
from support.dialect_vk import VkDialect
from support.graphs import heavy_tailed_edges, write_edges
from support.server import serve
from support.server_rest import RestDialect

EDGES = heavy_tailed_edges(60, 300, "directed")
SEEDED = {"sample": {"seeds": ["0", "1"]}}
TOKEN = {"credentials": [{"env": "ATTRIBUTES_TOKEN"}]}


def of_sample(db):
    """The attributes of each account whose degree the crawl learnt, in whatever way."""
    with open_seen(db) as seen:
        table = seen.accounts()
        rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    names = list(table.columns)[list(table.columns).index("in_frame") + 1 :]
    found = {
        row["id"]: {name: row[name] for name in names}
        for row in rows
        if any(row.get(key) is not None for key in ("degree", "in_degree", "out_degree"))
    }
    assert len(found) >= 10
    return found


def census(source, db, requests=80):
    result = crawl({"source": source, "budget": {"requests": requests}, "seed": 1}, db)
    assert result.status == "done", result.warnings
    return result


@pytest.mark.parametrize(
    ("dialect", "keys", "expected"),
    [
        (BlueskyDialect, {}, {"posts": 3, "created": "2023-04-05"}),
        (TwitterDialect, {}, {"posts": 0, "created": "2013-12-14", "verified": False}),
        (MastodonDialect, {}, {"posts": 0, "created": "2022-11-01", "bot": False}),
        (GithubDialect, {}, {"repositories": 0, "created": "2020-01-01"}),
        (GithubDialect, TOKEN, {"created": "2020-01-01"}),
        (VkDialect, {}, {"last_seen": "2023-11-14", "city": "Тверь", "verified": False}),
    ],
)
def test_a_service_tells_the_same_of_every_account(dialect, keys, expected, tmp_path, monkeypatch):
    monkeypatch.setenv("ATTRIBUTES_TOKEN", "a-long-token")
    with serve(EDGES, dialect, kind="directed") as server:
        census(server.source(**keys), tmp_path / "a.db")
    assert all(told == expected for told in of_sample(tmp_path / "a.db").values())


class ShortListed(RestDialect):
    """Its lists give counts, and leave out the name."""

    def _page(self, *arguments):
        response = super()._page(*arguments)
        for item in response.body["data"]:
            del item["name"]
        return response


def with_attributes(source, endpoint="accounts", **paths):
    source["endpoints"][endpoint]["attributes"] = paths
    return source


@pytest.mark.parametrize("dialect", [RestDialect, ShortListed])
def test_accounts_in_lists_get_the_attributes_of_a_look_up(dialect, tmp_path):
    with serve(EDGES, dialect, pages_carry_degrees=True, batch_size=1) as server:
        source = with_attributes(server.source(), label="name", nested="counts")
        census(source, tmp_path / "a.db", 50)
    assert all(told == {"label": f"n{key}"} for key, told in of_sample(tmp_path / "a.db").items())


def test_a_degree_that_only_a_list_tells_still_comes_with_attributes(tmp_path):
    with serve(EDGES, kind="undirected", totals=True) as server:
        source = with_attributes(server.source(), label="name")
        del source["endpoints"]["accounts"]["out_degree"]
        census(source, tmp_path / "a.db", 40)
    assert all(told == {"label": f"n{key}"} for key, told in of_sample(tmp_path / "a.db").items())


def test_a_crawl_resumes_with_other_attributes_and_warns_of_uneven_ones(tmp_path):
    with serve(EDGES, pages_carry_degrees=True, batch_size=1) as server:
        census(server.source(), tmp_path / "a.db", 15)
        source = with_attributes(server.source(), "neighbors", label="name")
        result = census(source, tmp_path / "a.db", 25)
    assert result.spent.requests > 15
    assert any("endpoints.accounts lacks (label)" in text for text in result.warnings)


def test_a_job_adds_to_the_attributes_of_a_profile_under_free_names():
    def paths(**own):
        source = {"adapter": "mastodon", "base_url": "https://m.example"}
        job = Job.load({"source": source | {"endpoints": {"accounts": {"attributes": own}}}})
        return job.source.endpoints.accounts.attributes

    assert {"locked", "posts"} <= paths(locked="locked").keys()
    for name in ("Weight", "rep12", "ID", "in_degree", "Posts", "a b", "x'"):
        with pytest.raises(InputError, match=r"attribute.*(called|letters)"):
            paths(**{name: "locked"})
    with pytest.raises(InputError, match="cannot be called name"):
        Capabilities(Kind.DIRECTED, attributes=("name",))


@pytest.fixture
def people(tmp_path):
    edges = heavy_tailed_edges(300, 1500, "undirected")
    rows = [f"{key},secret{key % 3},{key / 2}\n" for key in sorted({*sum(map(tuple, edges), ())})]
    (tmp_path / "people.csv").write_text("id,tongue,score\n" + "".join(rows))
    return write_edges(tmp_path / "edges.txt", edges), tmp_path / "people.csv"


@pytest.mark.parametrize(
    "shape", [{}, {"batch_size": 5, "page_size": 20}, {"pages_carry_degrees": True}, SEEDED]
)
def test_the_mock_gives_each_sampled_account_its_row(people, shape, tmp_path):
    graph, table = people
    mock_run(graph, "undirected", "census", 60, db=tmp_path / "a.db", attributes=table, **shape)
    for key, told in of_sample(tmp_path / "a.db").items():
        assert told == {"tongue": f"secret{int(key) % 3}", "score": int(key) / 2}


def test_a_walk_resumes_as_attributes_come_and_go(people, tmp_path):
    graph, table = people
    for budget, keys in ((30, {}), (70, {"attributes": table}), (100, {})):
        result = mock_run(
            graph, "undirected", "census", budget, db=tmp_path / "a.db", **SEEDED | keys
        )
        assert result.spent.requests > budget - 25


@pytest.mark.parametrize("keys", [{}, SEEDED])
def test_attributes_are_exported_and_replayed_but_stay_out_of_a_fixture(people, keys, tmp_path):
    (graph, table), db = people, tmp_path / "a.db"
    mock_run(graph, "undirected", "census", 20, db=db, **keys)
    first = mock_run(graph, "undirected", "census", 160, db=db, attributes=table, **keys)
    with open_seen(db) as seen:
        accounts = seen.accounts()
        assert list(accounts.columns.items())[-2:] == [("score", float), ("tongue", str)]
        told = [row for row in accounts.rows if row[-1]]
    assert told
    assert all(row[-2] == int(row[1]) / 2 for row in told)

    job = {"source": {"adapter": "replay", "recording": db}, "budget": {"requests": 160}}
    assert findings(netcensus.run(job, db=tmp_path / "b.db")) == findings(first)
    replayed = of_sample(tmp_path / "b.db")  # without the round that the budget cut short
    assert any(each["tongue"] for each in replayed.values())
    assert replayed.items() <= of_sample(db).items()

    export_fixture(db, tmp_path / "fixture.db")
    for word in (b"secret", b"tongue"):
        assert word in db.read_bytes()
        assert word not in (tmp_path / "fixture.db").read_bytes()


def stored(*copies):
    return asyncio.run(storing(copies))


async def storing(copies):
    with closing(Store(None)) as store:
        journal = StoredJournal(store)
        for copy in copies:
            journal.put_accounts(Side.ACCOUNT, {"a": copy})
        assert journal.accounts(Side.ACCOUNT, ["a"])["a"].attributes is None
        return journal.profiles(Side.ACCOUNT, ["a"])["a"], attribute_types(store.connection)


def test_a_poorer_copy_never_hides_a_richer_one():
    poor, rich = (Account("a", attributes=told) for told in ({"x": 1}, {"x": 1, "y": True}))
    expected = rich, {"x": int, "y": bool}
    assert stored(Account("a"), poor, rich) == stored(rich, poor, Account("a")) == expected
    later = Account("a", in_degree=5, attributes={"x": 2.5})
    assert stored(poor, later) == (poor, {"x": float})


def test_only_numbers_truth_values_dates_and_labels_are_stored():
    odd = ["x" * 101, "", "a\0b", [1], {"a": 1}, float("nan"), float("inf"), 2**64, None]
    given = {f"odd{place}": value for place, value in enumerate(odd)}
    given |= {"weight": 1, "a'b": 1, "half": "\ud83d", "day": date(2024, 2, 29), "DAY": 1}
    account, types = stored(Account("a", attributes=given))
    assert account.attributes == {"half": "?", "day": "2024-02-29"}
    assert types == {"day": str, "half": str}


@pytest.mark.parametrize(
    ("separator", "encoding", "pack"), [(",", "utf-8-sig", bytes), ("\t", "utf-16", gzip.compress)]
)
def test_each_column_of_a_file_gets_one_type(separator, encoding, pack, tmp_path):
    text = f""",ID,posts,score,bot,joined on,code,country,bio
    0,007,5,1,TRUE,2020-01-02T03:04:05Z,01,NA,{"x" * 101}
    1,b,NA,2.5e1,false,2021-01-01,12,"Côte
d'Ivoire",short
    2,c
    """
    (path := tmp_path / "t").write_bytes(pack(text.replace(",", separator).encode(encoding)))
    table = read_attributes(path)
    assert table.ids == ["007", "b", "c"]
    assert table.columns == {
        "posts": [5, None, None],
        "score": [1.0, 25.0, None],
        "bot": [True, False, None],
        "joined_on": ["2020-01-02", "2021-01-01", None],
        "code": ["01", "12", None],
        "country": ["NA", "Côte d'Ivoire", None],
    }
    (warning,) = table.warnings
    assert "bio was left out" in warning


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "2", "#DIV/0!"], [1.5, 2, None]),
        (["1.25", "2.125"], [1.25, 2.125]),
        (["1.200", "7"], None),
        (["1 200", "7"], None),
        (["1", "2", "about 3"], None),
        (["31/01/2024"], None),
    ],
)
def test_figures_that_cannot_be_read_for_sure_get_a_warning(cells, values, tmp_path):
    rows = [f"{key};{cell}\n" for key, cell in enumerate(cells)]
    (path := tmp_path / "t.csv").write_text("id;x\n" + "".join(rows))
    table = read_attributes(path)
    assert table.columns["x"] == (values or cells)
    assert ["read as labels" in text for text in table.warnings] == ([] if values else [True])


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (b"", 'names a column "id"'),
        (b"who,lang\n1,de\n", 'names a column "id"'),
        (b"id,lang\n", "no rows"),
        (b"id,lang\n1,de\n1,en\n", "line 3: this ID is also on line 2"),
        (b"id,lang\n,de\n", "line 2: this row has no ID"),
        (b"id,lang\n1,de,en\n", "more cells than the header"),
        (b"id,lang\n1,d\xe9\n", "not valid UTF-8"),
        (b"id,Degree\n1,2\n", "cannot be called Degree"),
        (b"id,lang,LANG\n1,de,en\n", "two attributes are called LANG"),
        (b"id,lang\nu1,de\n", "no ID in .* matches an account"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, problem, people):
    graph, table = people
    table.write_bytes(text)
    with pytest.raises(InputError, match=problem):
        mock_run(graph, "undirected", "census", 10, attributes=table)
