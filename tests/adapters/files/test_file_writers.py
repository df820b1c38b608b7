"""What real tools write gives the same answer through `exact`, `stream` and a `mock` job."""

import networkx as nx
import pandas as pd
import pytest
import scipy.io

import netcensus
from netcensus import InputError
from netcensus.adapters.contract import Kind
from netcensus.crawler.evaluation.exact import exact
from netcensus.crawler.stream.run import stream

NUMBERS = nx.gnm_random_graph(30, 90, seed=1, directed=True)
NAMES = nx.relabel_nodes(NUMBERS, {n: f"{'abcdef'[n % 6]}x{'ghijk'[n // 6]}" for n in NUMBERS})


def crawl(path):
    source = {"adapter": "mock", "graph": str(path), "kind": "directed", "batch_size": 100}
    job = {"source": source, "method": "hubs", "budget": {"requests": 60}, "seed": 1}
    return netcensus.run(job, db=path.with_suffix(".db"))


COMMANDS = {
    "exact": lambda path: exact([path], Kind.DIRECTED),
    "stream": lambda path: stream([path], Kind.DIRECTED, seed=1),
    "mock": crawl,
}


def table(graph):
    return nx.to_pandas_edgelist(graph)


def text(graph, above, row, encoding="utf-8"):
    return (above + "".join(row.format(*edge) for edge in graph.edges)).encode(encoding)


def with_data(graph):
    graph = graph.copy()
    for number, (source, target) in enumerate(graph.edges):
        graph[source][target].update({"weight": number / 7, "note": 'a, b; "c"'} if number else {})
    return graph


WRITERS = {
    "networkx": nx.write_edgelist,
    "networkx, data": lambda g, path: nx.write_edgelist(with_data(g), path),
    "networkx, commas": lambda g, path: nx.write_edgelist(with_data(g), path, delimiter=","),
    "networkx, weights": lambda g, path: nx.write_weighted_edgelist(with_data(g), path),
    "pandas": lambda g, path: table(g).to_csv(path),
    "pandas, no header": lambda g, path: table(g).to_csv(path, header=False),
    "pandas, no names": lambda g, path: table(g).set_axis([0, 1], axis=1).to_csv(path, sep="\t"),
    "pandas, no names, spaces": lambda g, path: (
        table(g).set_axis([0, 1], axis=1).to_csv(path, sep=" ")
    ),
    "pandas, shuffled, spaces": lambda g, path: (
        table(g).sample(frac=1, random_state=1).to_csv(path, sep=" ")
    ),
    "pandas, two indexes": lambda g, path: table(g).reset_index().to_csv(path),
    "pandas, printed": lambda g, path: path.write_text(table(g).to_string()),
    "pandas, parquet": lambda g, path: table(g).to_parquet(path),
}
TEXTS = {
    "snap": ("# Directed graph: g.txt\n# FromNodeId\tToNodeId\n", "{}\t{}\n"),
    "konect": ("% asym positive\n% 90 30 30\n", "{} {} 1 1262304000\n"),
    "gephi": ("Source,Target,Type,Id,Label,Weight\n", "{},{},Directed,0,,1.0\n"),
    "excel, utf-8": ("Target,Note,Source\r\n,,\r\n", '{1},"é, ""b""",{0}\r\n', "utf-8-sig"),
    "excel, unicode text": ("Réseau 2024\t\r\nSource\tTarget\r\n", "{}\t{}\r\n", "utf-16"),
    "excel, cp1252": ("sep=;\r\nRéseau;;\r\nTo;Rôle;From\r\n", "{1};café;{0}\r\n", "cp1252"),
    "cp1251 comment": ("# Подписки\n", "{} {}\n", "cp1251"),
    "shift-jis column": ("name,from,to\n", "表ポ,{},{}\n", "shift_jis"),
}
WRITERS |= {
    name: lambda graph, path, form=form: path.write_bytes(text(graph, *form))
    for name, form in TEXTS.items()
}


def degrees(result):
    return {hub.id: hub.degree for hub in result.top if hub.degree}


def truth(graph, first=0):
    named = ((node + first if first else node, degree) for node, degree in graph.in_degree)
    return {str(node): degree for node, degree in named if degree}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "edges.txt"


@pytest.mark.parametrize("graph", [NUMBERS, NAMES], ids=["numbers", "names"])
@pytest.mark.parametrize("writer", WRITERS)
def test_every_command_finds_the_true_degrees(path, writer, graph):
    WRITERS[writer](graph, path)
    for command in COMMANDS.values():
        assert degrees(command(path)) == truth(graph)


@pytest.mark.parametrize("graph", [NUMBERS, NUMBERS.to_undirected().to_directed()])
@pytest.mark.parametrize("field", ["pattern", "real"])
def test_matrix_market(tmp_path, graph, field):
    path = tmp_path / "edges.mtx"
    scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph) / 3, field=field, comment="a graph")
    for command in COMMANDS.values():
        assert degrees(command(path)) == truth(graph, first=1)


def test_self_loops_and_repeats_are_counted(path):
    path.write_bytes(text(NUMBERS, "3 3\n4 4\n", "{0} {1}\n{0} {1}\n"))
    for command in (COMMANDS["exact"], crawl):
        result = command(path)
        assert degrees(result) == truth(NUMBERS)
        assert "Dropped 2 self-loops" in str(result.warnings)
        assert "Dropped 90 repeated edges" in str(result.warnings)
    warnings = str(COMMANDS["stream"](path).warnings)
    assert "2 self-loops" in warnings
    assert "Repeats were found in 90 of 90" in warnings


def test_a_guess_reaches_every_result(path):
    WRITERS["pandas, no header"](NUMBERS, path)
    for command in COMMANDS.values():
        assert "seems to number the rows" in str(command(path).warnings)


def lines(generate, graph):
    return lambda path: path.write_text("\n".join(generate(graph)))


def content(data):
    return lambda path: path.write_bytes(data)


REGULAR = nx.circulant_graph(9, [1, 2], nx.DiGraph)
REFUSED = {
    "adjacency list from NetworkX": lambda path: nx.write_adjlist(REGULAR, path),
    "line 4: this is an adjacency list": lambda path: nx.write_multiline_adjlist(NAMES, path),
    "line 1: this looks like an adjacency list": lines(nx.generate_adjlist, NUMBERS),
    "looks like an adjacency list": lines(nx.generate_adjlist, NAMES),
    "line 2: '{}' is a part of an adjacency list": lines(nx.generate_multiline_adjlist, NAMES),
    "adjacency matrix": lambda path: nx.to_pandas_adjacency(NAMES).to_csv(path),
    "not a table": lambda path: nx.write_gexf(NUMBERS, path),
    "first column may number the rows": lambda path: table(NUMBERS)[::2].to_csv(path, header=False),
    r"line 2: '1.2e\+17' .* rounded": lambda path: pd.DataFrame(
        {"source": [1.2e17], "target": [5]}
    ).to_csv(path),
    r"line 3: '1,2E\+17' .* rounded": content(b"from;to\r\n1;2\r\n3;1,2E+17\r\n"),
    r"line 2: what ends in ,2E\+17 .* rounded": content(b"1,2\n3,1,2E+17\n4,5\n"),
    "line 3: .* legacy code page": content("from,to\nann,bob\nzoë,ann\n".encode("cp1252")),
    "Excel workbook. .* CSV UTF-8": content(b"PK\x03\x04\x14\0\x06\0[Content_Types].xml"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_every_command_refuses_with_the_cause(path, message):
    REFUSED[message](path)
    for command in COMMANDS.values():
        with pytest.raises(InputError, match=message):
            command(path)
