import bz2
import gzip
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from netcensus.adapters.contract import InputError, Kind
from netcensus.adapters.files.edges import EdgeReader
from netcensus.adapters.files.spans import count_lines, cut, numbered
from netcensus.adapters.files.values import as_strings
from netcensus.crawler.evaluation.exact import exact
from netcensus.crawler.stream.methods import METHODS
from netcensus.crawler.stream.names import keys_of
from netcensus.crawler.stream.run import stream
from netcensus.estimators.stats.measures import mean_error
from support.commands import run_command
from support.graphs import heavy_tailed_edges, real_graph, true_degrees, write_edges

EDGES = heavy_tailed_edges()
FRIENDS = heavy_tailed_edges(kind="undirected")


def written(tmp_path, text, name="edges.txt"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def write_parquet(path, rows, names=("source", "target"), **options):
    pyarrow.parquet.write_table(
        pa.table(list(map(list, zip(*rows, strict=True))), list(names)), path, **options
    )
    return path


def answer(result):
    return result.ccdh, result.top, result.space, result.summary


def warned(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("degree", ["in", "out"])
@pytest.mark.parametrize("kind", list(Kind))
def test_with_room_for_everybody_it_is_exact(tmp_path, kind, degree):
    edges = [*(FRIENDS if kind is Kind.UNDIRECTED else EDGES), (5, 5), (9999, 9999)]
    path = write_edges(tmp_path / "edges.txt", edges)
    result, truth = stream([path], kind, degree=degree, top=5000), exact([path], kind, degree, 5000)
    assert result.ccdh == truth.ccdh
    assert set(result.top) == {hub for hub in truth.top if hub.degree}
    assert (result.population, result.group_population) == (
        truth.population,
        truth.group_population,
    )
    assert result.summary["mean_degree"].low == pytest.approx(truth.summary["mean_degree"].low)
    assert result.warnings == (() if kind is Kind.BIPARTITE else ("Dropped 2 self-loops.",))


@pytest.fixture(scope="module")
def mixed_files(tmp_path_factory):
    """More than a chunk of edges: as one file, and as five where the first have only integers."""
    folder = tmp_path_factory.mktemp("mixed")
    edges = heavy_tailed_edges(20_000, 80_000)
    late = [(u, f"émile-{v}@example.org" if v % 3 == 0 else v) for u, v in edges[20_000:]]
    edges = [*edges[:20_000], *late]
    parts = [edges[:9], edges[9:20_000], edges[20_000:50_001], edges[50_001:70_000], edges[70_000:]]
    paths = [write_edges(folder / f"{number}.txt", part) for number, part in enumerate(parts)]
    paths[1] = write_parquet(folder / "1.parquet", parts[1])
    for path, compress in zip(
        paths[2:],
        (gzip.compress, bz2.compress, lambda data: pa.compress(data, "zstd", asbytes=True)),
        strict=True,
    ):
        path.write_bytes(compress(path.read_bytes()))
    return write_edges(folder / "whole.txt", edges), paths, true_degrees(edges)


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_is_the_same_however_files_are_cut_and_written(mixed_files, method):
    whole, parts, truth = mixed_files
    one, many = (stream(p, Kind.DIRECTED, method, space=2000, seed=1) for p in ([whole], parts))
    assert answer(one) == answer(many)
    assert 1000 < one.space <= 2000
    assert one.population.estimate == pytest.approx(len(truth), rel=0.06)
    assert all(truth[hub.id] == hub.degree for hub in one.top if hub.exact)
    assert all(hub.id in truth for hub in one.top)
    assert max(truth, key=truth.get) in [hub.id for hub in one.top[:3]]
    assert any(hub.id.startswith("émile") for hub in one.top)


def test_ids_that_differ_have_keys_that_differ():
    integers = [0, 7, 2**63 - 1]
    others = ["007", "-7", "+7", str(2**63), "9" * 30, "a" * 8, "a" * 9, "a" * 8 + "b", "\u0667"]
    keys = keys_of(pa.array(["skipped", *map(str, integers), *others])[1:], 5)
    assert keys[:3].tolist() == keys_of(np.array(integers), 5).tolist()
    assert len(set(keys.tolist())) == len(keys)
    assert [keys_of(pa.array([name]), 5)[0] for name in others] == keys[3:].tolist()


def test_headtail_is_as_accurate_in_any_order(tmp_path):
    edges = np.array(heavy_tailed_edges(20_000, 80_000, "undirected"))
    truth = np.bincount(edges.ravel())
    orders = np.arange(len(edges)), np.lexsort(edges.T), np.argsort(-truth[edges].max(axis=1))
    errors = []
    for order in orders:
        path = write_parquet(tmp_path / "edges.parquet", edges[order].tolist())
        results = [stream([path], Kind.UNDIRECTED, space=2000, seed=seed) for seed in range(7)]
        errors.append(np.mean([mean_error(result.ccdh, truth) for result in results]))
        assert not any(hub.exact for result in results for hub in result.top)
    assert max(errors) < min(1.4 * min(errors), 0.06)


@pytest.mark.thorough
def test_headtail_on_gowalla(tmp_path):
    """The distance varies too much between seeds for a few to tell: see the benchmark."""
    ends = np.hstack(list(EdgeReader(real_graph("loc-gowalla"), Kind.UNDIRECTED)))
    truth, path = np.bincount(ends.ravel()), tmp_path / "edges.parquet"
    pyarrow.parquet.write_table(pa.table(list(ends), ["source", "target"]), path)
    curves = [stream([path], Kind.UNDIRECTED, space=8500, seed=seed).ccdh for seed in range(9)]
    assert np.median([mean_error(curve, truth) for curve in curves]) <= 0.025


def test_repeats_and_both_directions_are_told_apart(tmp_path):
    def run(edges, kind=Kind.UNDIRECTED, **options):
        return stream([write_edges(tmp_path / "e.txt", edges)], kind, seed=1, **options)

    both = FRIENDS + [(v, u) for u, v in FRIENDS]
    assert "Repeats" in warned(run(FRIENDS + FRIENDS[:100]))
    assert "many repeats" in warned(run(FRIENDS + [(1, 99_999)] * 5000))
    assert "give --both-directions" in warned(run(both))
    assert "Repeats" not in warned(run(both))
    assert run(both, Kind.DIRECTED).warnings == run(FRIENDS).warnings == ()
    assert "Only one direction" in warned(run(FRIENDS, both_directions=True))
    halved = run(both, both_directions=True)
    assert (answer(halved), halved.warnings) == (answer(run(FRIENDS)), ())


LOGS = [
    "+ 1 2\n+ 3 2\n+ 4 2\n- 1 2\n",
    "+\t1\t2\n# a comment\n+\t3\t2\n+\t4\t2\t1700000000\n-\t1\t2",
    "op,target,source\n+,2,1\n+,2,3\n+,2,4\n-,2,1\n",
    'change;u;v\n"+";a;2\n+;b;2\n+;c;2\n-;a;2\n',
    "Follows,,\n,,\n+,1,2\n+,3,2\n+,4,2\n-,1,2\n",
    "+ -1 2\n+ 1 2\n+ -4 2\n- -1 2\n",
    [("+", 1, 2), ("+", 3, 2), ("+", 4, 2), ("-", 1, 2)],
]


@pytest.mark.parametrize("log", LOGS)
def test_deletions_are_taken_or_refused_with_a_method_that_takes_them(tmp_path, log):
    if isinstance(log, str):
        path = written(tmp_path, log)
    else:
        path = write_parquet(tmp_path / "log.parquet", log, ("op", "u", "v"))
    assert [(hub.id, hub.degree) for hub in stream([path], Kind.DIRECTED, "bma").top] == [("2", 2)]
    with pytest.raises(InputError, match=r"headtail cannot take\. Give --method bma"):
        stream([path], Kind.DIRECTED, "headtail")
    with pytest.raises(InputError, match="only `netcensus stream`"):
        exact([path], Kind.DIRECTED)


def test_a_log_may_follow_a_dump(tmp_path):
    dump, log = written(tmp_path, "1 2\n3 2\n"), written(tmp_path, "- 1 2\n- 8 9\n", "log.txt")
    result = stream([dump, log], Kind.DIRECTED, "bma")
    assert [(hub.id, hub.degree) for hub in result.top] == [("2", 1)]
    assert "1 edge deleted more often than added" in warned(result)


@pytest.mark.parametrize(
    "text", ["-1 2\n-3 2\n", "+ 1 2\n+ 3 2\n", "1 2 -\n3 2 +\n", "-1 2 5\n1 2 5\n"]
)
def test_what_is_no_deletion(tmp_path, text):
    assert stream([written(tmp_path, text)], Kind.DIRECTED).top[0].degree == 2


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("1 2\n- 1 2\n", 1),
        ("+ 1 2\n3 4 5\n", 2),
        ("+ 1 2\n2 3 4\n- 1 2\n", 2),
        ("a b\n" * 300 + "- a b\n", 301),
    ],
)
def test_signs_on_only_some_rows_are_refused(tmp_path, text, line):
    with pytest.raises(InputError, match=rf"line {line}: .* begin every row with \+ or -"):
        stream([written(tmp_path, text)], Kind.DIRECTED, "bma")


def test_signs_in_a_later_column_are_warned_of_and_a_log_needs_both_ends(tmp_path):
    later = written(tmp_path, "source,target,op\n1,2,+\n3,2,-\n")
    assert "column 3 were ignored" in warned(stream([later], Kind.DIRECTED))
    with pytest.raises(InputError, match="line 1: an ID is missing"):
        stream([written(tmp_path, "+,1,\n+,3,\n")], Kind.DIRECTED)


def read_in_spans(path, size):
    spans = cut(path, size)
    if path.suffix != ".parquet":
        spans = numbered(spans, [count_lines(path, span) for span in spans])
    assert len(spans) > 3
    return [edges for span in spans for edges in EdgeReader(path, Kind.DIRECTED, span)]


@pytest.mark.parametrize("ending", ["\n", "\r\n", None])
def test_spans_hold_every_edge_once_and_know_their_lines(tmp_path, ending):
    def write(rows):
        if ending is None:
            return write_parquet(tmp_path / "e.parquet", rows, row_group_size=7)
        lines = ["\ufeff# note", "target,source", *(f"{v},{u}" for u, v in rows)]
        (tmp_path / "e.csv").write_bytes(ending.join(lines).encode())
        return tmp_path / "e.csv"

    rows = [(f"é{u}", str(v)) for u, v in EDGES[:60]]
    for size in (9, 100):
        chunks = read_in_spans(write(rows), size)
        columns = ([as_strings(ids).to_pylist() for ids in chunk] for chunk in chunks)
        assert [row for pair in columns for row in zip(*pair, strict=True)] == rows
    with pytest.raises(InputError, match=r"(row 61|line 63): an ID is missing"):
        read_in_spans(write([*rows, ("a", "")]), 100)


def test_files_that_cannot_be_cut(tmp_path):
    quoted = written(tmp_path, 'a,b,"one\nc,d,two"\n')
    assert count_lines(quoted, cut(quoted, 100)[0]) is None
    for data in (gzip.compress(b"1 2\n" * 99), ("1 2\n" * 99).encode("utf-16")):
        quoted.write_bytes(data)
        assert cut(quoted, 10) == []


def test_a_piped_stream_is_saved_for_report_and_export(tmp_path):
    path, saved = write_edges(tmp_path / "edges.txt", EDGES), tmp_path / "result.json"
    flags = ["--kind", "directed", "--space", "1,000", "--seed", "3", "--json"]
    command = [sys.executable, "-m", "netcensus.crawler.cli", "stream", "-", *flags]
    piped = subprocess.run(command, input=gzip.compress(path.read_bytes()), capture_output=True)
    result = stream([path], Kind.DIRECTED, space=1000, seed=3)
    population = replace(result.population, frame="all accounts in standard input")
    assert json.loads(piped.stdout) == replace(result, population=population).to_dict()
    saved.write_bytes(piped.stdout)
    assert f"1,{result.top[0].id}," in run_command("export", saved, "top").stdout
    run_command("report", saved, "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "kept 1,000 counters" in page and "Simpson" in page


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("e.txt --method headtale", "headtail"),
        ("e.txt --both-directions", "--kind undirected"),
        ("e.txt ./e.txt", "named twice"),
        ("e.txt missing.txt", "Check the path"),
        ("- --method bma-two-pass", "Save them to a file"),
        ("- --scheduler local", "Save it to a file"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_read(tmp_path, monkeypatch, arguments, cure):
    monkeypatch.chdir(written(tmp_path, "1 2\n", "e.txt").parent)
    assert cure in run_command("stream", *arguments.split(), "--kind", "directed", status=2).stderr
