"""A job's figures over its repeats, and the tables of figures at round degrees."""

import csv
import io
import json
import shutil
import sqlite3
from contextlib import closing

import pyarrow.parquet
import pytest

from netcensus.adapters.contract import InputError
from netcensus.crawler.outputs.export.files import export_table
from netcensus.crawler.outputs.series import read_series
from support.commands import run_command
from support.crawls import mock_run
from support.graphs import heavy_tailed_edges, write_edges


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crawl")
    graph = write_edges(folder / "follows.txt", heavy_tailed_edges(1500, 12_000))
    return mock_run(graph, "directed", "census", 60, db=folder / "job.db", batch_size=25)


@pytest.fixture
def job(tmp_path):
    return tmp_path / "my.job.yaml"


def repeat(result, job, year, key="estimate", change="value"):
    db = job.with_suffix(f".{year}0105T090000Z.db")
    shutil.copy(result.database, db)
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute(f"UPDATE crawl SET value = {change} WHERE key = ?", (key,))
    return db


def test_each_repeat_has_its_figures_in_every_format(result, job):
    repeat(result, job, 2002, change="json_set(value, '$.summary.gini.estimate', 0.125)")
    first = repeat(result, job, 2001)
    done = run_command("export", job, "series")
    assert "share a seed" in done.stderr
    lines, parquet = job.with_name("s.jsonl"), job.with_name("s.parquet")
    export_table(job, "series", lines)
    export_table(first, "series", parquet)
    rows = [json.loads(line) for line in lines.read_text().splitlines()]
    assert rows == pyarrow.parquet.read_table(parquet).to_pylist()
    assert len(rows) == len(list(csv.DictReader(io.StringIO(done.stdout))))
    assert rows[0]["started"] == "2001-01-05T09:00:00Z"
    gini = [row["estimate"] for row in rows if row["figure"] == "gini"]
    assert gini == [result.summary["gini"].estimate, 0.125]
    found = {(r["figure"], r["degree"]): (r["estimate"], r["low"], r["high"]) for r in rows}
    at, fit = result.at_least[3], result.tail[0]
    assert found["count_at_least", 10] == (at.count, at.low, at.high)
    assert found["share_at_least", 10] == (at.share, at.share_low, at.share_high)
    assert found["tail_exponent_from", fit.from_degree] == (fit.estimate, fit.low, fit.high)
    assert ("precision", None) not in found


def test_odd_repeats_are_marked_and_spoil_no_others(result, job):
    older = repeat(result, job, 2001, change="json_remove(value, '$.at_least', '$.tail')")
    repeat(result, job, 2002).write_bytes(b"not a database" * 100)
    repeat(result, job, 2003, change="json_set(value, '$.population.frame', 'half')")
    repeat(result, job, 2004, "state", "json_set(value, '$.status', 'paused')")
    series = read_series(job)
    statuses = {row.started[:4]: row.status for row in series.rows}
    assert statuses == {"2001": "done", "2002": "unreadable", "2003": "done", "2004": "paused"}
    kept = {(r.figure, r.degree): r.estimate for r in series.rows if r.database == older.name}
    assert kept["count_at_least", 1] == result.ccdh[0].count
    assert ("share_at_least", 1) not in kept
    for words in ("2002-01-05T09:00:00Z has no figures", "frame changed on 2003", "is paused"):
        assert words in " ".join(series.notes)


def test_a_crawl_from_before_the_job_repeated_comes_first(result, job):
    with pytest.raises(InputError, match="no crawl yet"):
        read_series(job)
    shutil.copy(result.database, job.with_suffix(".db"))
    assert "only one crawl" in read_series(job).notes[0]
    later = repeat(result, job, 2999)
    rows = read_series(job).rows
    assert (rows[0].database, rows[-1].database) == ("my.job.db", later.name)


@pytest.mark.parametrize("name", ["at_least", "tail"])
def test_the_quoted_figures_are_tables(result, name, tmp_path):
    export_table(tmp_path / result.database, name, tmp_path / "t.parquet")
    rows = pyarrow.parquet.read_table(tmp_path / "t.parquet").to_pylist()
    assert rows
    assert rows == result.to_dict()[name]
    pytest.importorskip("pandas")
    assert list(result.to_dataframe(name)) == list(rows[0])
