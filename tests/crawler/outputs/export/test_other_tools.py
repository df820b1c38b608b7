"""Awkward IDs and unknown values, as pandas, R, igraph and NetworkX read them."""

import codecs
import csv
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import igraph
import networkx
import pandas as pd
import pytest

from netcensus.crawler.outputs.export.files import export_table
from support.commands import run_command
from support.crawls import mock_run
from support.faults import execute
from support.graphs import heavy_tailed_edges, write_edges
from support.stored_answers import refill

MANUAL = Path(__file__).parents[4] / "docs" / "outputs.md"
LONG, NEXT = str(2**63 + 1), str(2**63 + 2)  # one number, once they are rounded
COLUMNS = ("name", "present", "hidden", "in_degree", "bot", "lang")
ACCOUNTS = {
    "007": ("NA", True, True, 0, True, "NA"),
    "7": ("twin", True, False, 12, False, "ru"),
    LONG: ("twin", True, None, 3, None, None),
    NEXT: (None, False, None, None, None, None),
    "NA": ("1e5", True, None, 1, None, None),
    "null": ("stranger", True, None, 2, None, None),
    "Лиза": ('Лиза, "Л"', True, None, 5, None, None),
    "Нина": (None, True, None, None, None, None),
}
EDGES = {("7", key) for key in (*ACCOUNTS, "stranger", "other") if key != "7"}

IN_R = """
accounts <- {recipe}
stopifnot(is.logical(accounts$present), is.logical(accounts$hidden), is.logical(accounts$bot))
stopifnot(is.integer(accounts$in_degree), nchar(accounts$id[nrow(accounts)]) == 4)
for (column in accounts[commandArgs(TRUE)])
    writeLines(paste(ifelse(is.na(column), "None", column), collapse = "|"), useBytes = TRUE)
"""


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    graph = write_edges(folder / "follows.txt", heavy_tailed_edges(50, 200))
    (people := folder / "people.csv").write_text("id,bot,lang\n1,true,en\n2,false,de\n")
    mock_run(graph, "directed", "census", 30, db=(db := folder / "crawl.db"), attributes=people)
    rows = [
        ("account", key, present, name, degree, None, hidden, 1, 1)
        for key, (name, present, hidden, degree, *_) in ACCOUNTS.items()
    ]
    refill(db, edges=sorted(EDGES), accounts=rows)
    execute(db, """UPDATE accounts SET attributes = '{"bot":true,"lang":"NA"}' WHERE id = '007'""")
    execute(db, """UPDATE accounts SET attributes = '{"bot":false,"lang":"ru"}' WHERE id = '7'""")
    for table, name in (("accounts", "accounts.csv"), ("edges", "edges.graphml")):
        export_table(db, table, folder / name)
    return db


def recipe(language):
    return re.search(rf"(?s)```{language}\n.*?([^\n]*read.csv.*?)\n```", MANUAL.read_text())[1]


def test_pandas_reads_csv_by_the_manual(db, monkeypatch):
    monkeypatch.chdir(db.parent)
    frame = eval(recipe("python"), {"pd": pd}).set_index("id")[list(COLUMNS)]
    assert frame["present"].dtype == bool
    rows = frame.astype(object).where(frame.notna(), None).itertuples()
    assert {key: tuple(values) for key, *values in rows} == ACCOUNTS


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R (r-base-core)")
def test_r_reads_csv_by_the_manual(db):
    (script := db.with_name("read.R")).write_text(IN_R.format(recipe=recipe("r")))
    command = ["Rscript", script, "id", *COLUMNS]
    ran = subprocess.run(command, cwd=db.parent, capture_output=True, encoding="utf-8", check=False)
    assert (ran.returncode, ran.stderr) == (0, "")
    rows = zip(*(line.split("|") for line in ran.stdout.splitlines()), strict=True)
    assert {key: values for key, *values in rows} == {
        key: [str(value).upper() if isinstance(value, bool) else str(value) for value in values]
        for key, values in ACCOUNTS.items()
    }


def by_igraph(path):
    graph = igraph.Graph.Read_GraphML(str(path))
    edges = {tuple(graph.vs[end]["id"] for end in ends) for ends in graph.get_edgelist()}
    return {node["id"]: node.attributes() for node in graph.vs}, edges


def by_networkx(path):
    graph = networkx.read_graphml(path)
    return dict(graph.nodes), set(graph.edges)


@pytest.mark.parametrize("read", [by_igraph, by_networkx])
def test_in_graphml_the_unknown_is_neither_false_nor_zero(db, read):
    nodes, edges = read(db.with_name("edges.graphml"))
    assert edges == EDGES
    for key, node in nodes.items():
        numbers = [None if math.isnan(node[name]) else node[name] for name in COLUMNS[1:-1]]
        _, *expected, label = ACCOUNTS.get(key, [None] * len(COLUMNS))
        assert (numbers, node["lang"]) == (expected, label or "unknown")
    names = [nodes[key]["name"] for key in ("007", "7", "Нина", "null", "stranger")]
    assert names == ["NA (007)", "twin (7)", "Нина", "stranger (null)", "stranger"]


def test_no_nodes_merge_in_igraphs_data_frames(db):
    graph = igraph.Graph.Read_GraphML(str(db.with_name("edges.graphml")))
    by_name = graph.get_edge_dataframe().map(lambda node: graph.vs[node]["name"])
    again = igraph.Graph.DataFrame(by_name, use_vids=False)
    assert (again.vcount(), max(again.indegree())) == (len(EDGES) + 1, 1)


def test_excel_is_told_the_encoding_and_which_numbers_are_text(db, tmp_path):
    run_command("export", db, "accounts", "--excel", "-o", path := tmp_path / "accounts.csv")
    assert path.read_bytes().startswith(codecs.BOM_UTF8 + b"side,")
    ids = [row["id"] for row in csv.DictReader(path.read_text("utf-8-sig").splitlines())]
    assert ids == ['="007"', "7", f'="{LONG}"', f'="{NEXT}"', "NA", "null", "Лиза", "Нина"]
    other = ("-o", tmp_path / "accounts.jsonl")
    assert "is for CSV" in run_command("export", db, "accounts", "--excel", *other, status=2).stderr


def test_standard_output_is_utf8_under_a_windows_code_page(db):
    command = [sys.executable, "-m", "netcensus.crawler.cli", "export", db, "accounts"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    written = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    assert written == db.with_name("accounts.csv").read_bytes()
