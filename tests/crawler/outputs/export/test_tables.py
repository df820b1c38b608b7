"""Tables and graphs, read back by the tools that users have."""

import csv
import io
import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import networkx
import pyarrow.parquet
import pytest

import netcensus
from netcensus.adapters.contract import Kind
from netcensus.adapters.files.edges import EdgeReader
from netcensus.adapters.files.values import as_strings
from netcensus.crawler.outputs.export.files import export_table
from netcensus.crawler.outputs.writing import replacing
from netcensus.crawler.views.tables import open_seen
from netcensus.estimators.estimate import Hub
from support.commands import run_command
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, write_edges
from support.stored_answers import refill

BIG = 2**63 + 1
NASTY = '=cmd|"a"\x1b[2J\x00<b>&\n\ufffe;@x'
EDGES = [(BIG + source, BIG + target) for source, target in heavy_tailed_edges(200, 1200)]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crawl")
    graph = write_edges(folder / "follows.txt", EDGES)
    return mock_run(graph, "directed", "census", 150, db=folder / "crawl.db", private_fraction=0.2)


@pytest.fixture
def db(result, tmp_path):
    with closing(sqlite3.connect(result.database)) as connection:
        connection.execute("VACUUM INTO ?", (str(tmp_path / "crawl.db"),))
    return tmp_path / "crawl.db"


def exported(db, table, suffix):
    path = db.with_name(f"out{suffix}")
    export_table(db, table, path)
    if suffix == ".parquet":
        return pyarrow.parquet.read_table(path).to_pylist()
    if suffix == ".graphml":
        return networkx.read_graphml(path)
    lines = path.read_text().splitlines()
    return list(csv.DictReader(lines) if suffix == ".csv" else map(json.loads, lines))


@pytest.mark.parametrize("table", ["ccdh", "top", "accounts", "edges"])
def test_every_format_and_the_dataframe_hold_the_same(db, result, table):
    rows = exported(db, table, ".jsonl")
    assert len(rows) > 10
    assert exported(db, table, ".parquet") == rows
    frame = result.to_dataframe(table)
    assert frame.astype(object).where(frame.notna(), None).to_dict("records") == rows
    spelt = {"None": "", "True": "TRUE", "False": "FALSE"}
    assert exported(db, table, ".csv") == [
        {key: spelt.get(str(value), str(value)) for key, value in row.items()} for row in rows
    ]
    if table == "ccdh":
        assert rows == result.to_dict()["ccdh"]
    elif table == "edges":
        assert {(int(row["source"]), int(row["target"])) for row in rows} <= set(EDGES)
    else:
        assert {int(row["id"]) for row in rows} <= {end for edge in EDGES for end in edge}


def test_absent_hidden_and_zero_stay_apart(db):
    refill(
        db,
        accounts=[
            ("account", "absent", 0, *[None] * 6),
            ("account", "private", 1, None, 4, None, 1, 1, 1),
            ("account", "refused", 1, None, 4, 7, 0, 1, 1),
            ("account", "zero", 1, None, 0, 0, 0, 1, 1),
        ],
        pages=[
            ("gone", "out", 0, "absent", None, []),
            ("listed", "out", 0, "ok", 0, []),
            ("refused", "out", 0, "hidden", None, []),
        ],
    )
    rows = exported(db, "accounts", ".csv")
    assert {row["id"]: (row["present"], row["hidden"], row["out_degree"]) for row in rows} == {
        "absent": ("FALSE", "", ""),
        "gone": ("FALSE", "", ""),
        "listed": ("TRUE", "FALSE", "0"),
        "private": ("TRUE", "TRUE", ""),
        "refused": ("TRUE", "TRUE", "7"),
        "zero": ("TRUE", "", "0"),
    }


def test_names_and_ids_stay_text_also_from_a_saved_result(result, tmp_path):
    hubs = (Hub("+1+1", NASTY, 9), Hub("-5", " @a\ud83d", 8), Hub("-5-5", "Zoë", 7))
    saved = tmp_path / "result.json"
    saved.write_text(replace(result, top=hubs).to_json())
    assert [(row["id"], row["name"]) for row in exported(saved, "top", ".csv")] == [
        ("'+1+1", "'=cmd|\"a\"\\x1b[2J\\x00<b>&\\n\\ufffe;'@x"),
        ("-5", "' @a\\ud83d"),
        ("'-5-5", "Zoë"),
    ]
    for suffix in (".jsonl", ".parquet"):
        assert exported(saved, "top", suffix)[0]["name"] == NASTY
    with pytest.raises(netcensus.InputError, match="holds no edges"):
        export_table(saved, "edges", io.StringIO())


def test_graphml_keeps_users_from_groups_and_odd_ids_from_each_other(db):
    edges = [("5", "5"), ("a\x01", "5"), ("a\\x01", '"<&'), (str(BIG), "5")]
    refill(db, "bipartite", edges, [("group", "5", 1, NASTY, 3, None, 0, 1, 1)])
    graph = exported(db, "edges", ".graphml")
    assert set(graph.edges) == {
        ("account:5", "group:5"),
        ("account:a\\x01", "group:5"),
        ("account:a\\\\x01", 'group:"<&'),
        (f"account:{BIG}", "group:5"),
    }
    expected = {"name": "account:5", "side": "account", "present": 1, "hidden": 0}
    assert expected.items() <= graph.nodes["account:5"].items()
    assert graph.nodes["group:5"]["in_degree"] == 3
    assert graph.nodes["group:5"]["name"] == '=cmd|"a"\\x1b[2J\\x00<b>&\\n\\ufffe;@x'


ODD = ["#tag", "%x", "a b", 'say "hi"', "007", "7", "=1+1", "a,b;c|d", "Zoë", "source", "<a>", "{"]


@pytest.mark.parametrize("ids", [ODD, ["0", "1", "2", "3", "4", "5", "007", str(BIG)]])
@pytest.mark.parametrize("kind", list(Kind))
def test_mock_reads_an_edge_list_back(db, kind, ids):
    edges = [(one, other) for one in ids for other in ids if one != other]
    refill(db, kind, edges + edges[:5])
    path = db.with_name("edges.txt")
    export_table(db, "edges", path)
    reader = EdgeReader(path, kind)
    read = [
        edge
        for chunk in reader
        for edge in zip(*(as_strings(end).to_pylist() for end in chunk), strict=True)
    ]
    once = [edge for edge in edges if kind is not Kind.UNDIRECTED or edge[0] < edge[1]]
    assert (read, reader.warnings) == (sorted(once), [])
    assert exported(db, "edges", ".graphml").number_of_edges() == len(once)
    assert mock_run(path, kind.value, "census", 50).population.estimate == len(ids)


@pytest.mark.parametrize("key", [" padded", "two\nlines", "12.0"])
def test_an_id_that_an_edge_list_would_change_is_refused(db, key):
    refill(db, edges=[("a", key), ("a", "b")])
    with pytest.raises(netcensus.InputError, match=r"edge list cannot hold.*\.jsonl"):
        export_table(db, "edges", db.with_name("edges.txt"))
    assert list(db.parent.iterdir()) == [db]


def test_a_running_crawl_is_read_at_one_moment(db):
    with closing(sqlite3.connect(db, isolation_level=None)) as crawl:
        crawl.execute("PRAGMA journal_mode = WAL")
        before = exported(db, "edges", ".jsonl")
        with open_seen(db) as sample:
            crawl.execute("DELETE FROM pages")
            assert len(list(sample.edges().rows)) == len(before)
    assert len(exported(db, "edges", ".jsonl")) < len(before)


def test_no_crawl_is_overwritten_and_no_half_file_left(db):
    folder, stored = db.parent, db.read_bytes()
    (folder / "link.csv").symlink_to(db)
    (folder / "old.csv").write_text("old")
    os.mkfifo(folder / "pipe.csv")
    before = set(folder.iterdir())
    for name, words in [
        ("crawl.db", "holds a crawl"),
        ("crawl.db-wal", "holds a crawl"),
        ("link.csv", "holds a crawl"),
        ("pipe.csv", "not a plain file"),
        ("no/a.csv", "no folder"),
        (".", "is a folder"),
        ("x" * 300, "too long"),
        ("old.csv", "No space left"),
    ]:
        with pytest.raises(netcensus.InputError, match=words), replacing(folder / name) as draft:
            draft.write_text("half")
            raise OSError(28, "full")
    assert (db.read_bytes(), (folder / "old.csv").read_text()) == (stored, "old")
    assert set(folder.iterdir()) == before


def test_the_command(db):
    edges = run_command("export", db, "edges")
    assert edges.stdout.startswith("source,target\n") and "biased sample" in edges.stderr
    assert "famous" in run_command("export", db, "--fixture", "-o", db.with_name("f.db")).stderr
    for arguments, words in [
        (["top", "-o", db.with_name("top.graphml")], "must be .csv"),
        (["--fixture", "-o", db], "holds a crawl"),
        (["--fixture"], "needs a file"),
        ([], "name a table"),
    ]:
        assert words in run_command("export", db, *arguments, status=2).stderr


@pytest.mark.parametrize("ending", ["closed pipe", "signal"])
def test_leaving_early_is_quiet(db, ending):
    refill(db, pages=[("1", "out", 0, "ok", None, list(map(str, range(30_000))))])
    command = [sys.executable, "-m", "netcensus.crawler.cli", "export", db, "edges"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"source,target\n"
        if ending == "signal":
            process.send_signal(signal.SIGTERM)
            process.stdout.read()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 143 if ending == "signal" else 0)


def test_a_dataframe_says_what_it_lacks(result, monkeypatch):
    with pytest.raises(netcensus.InputError, match="no table 'hubs'"):
        result.to_dataframe("hubs")
    with pytest.raises(netcensus.InputError, match="only a database"):
        replace(result, database=None).to_dataframe("edges")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"netcensus\[pandas\]"):
        result.to_dataframe()
