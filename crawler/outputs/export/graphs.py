"""The edges as GraphML, or as an edge list."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape, quoteattr

from ....adapters.contract import InputError, Kind
from ...views.tables import Row, SeenTables

# What XML forbids or a parser would change, and the backslash that stands in for it.
_NOT_XML = re.compile(r"[\\\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NEEDS_NO_QUOTES = re.compile(r"[\w.:-]+", re.ASCII)


def write_graphml(sample: SeenTables, file: IO[str]) -> None:
    """Every node has every key, since igraph reads a missing one as "" or as false.

    Of GraphML's types only `double` can say "unknown", as NaN, so truth values are 1 and 0.
    """

    def node(side: str, key: str) -> str:
        return f"{side}:{key}" if sample.kind is Kind.BIPARTITE else key

    ambiguous, nodes = sample.ambiguous_names(), sample.ends()
    keys = {name: kind for name, kind in nodes.columns.items() if name != "id"}
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    for name, kind in keys.items():
        described = f'attr.name="{name}" attr.type="{"string" if kind is str else "double"}"'
        file.write(f'<key id="{name}" for="node" {described}/>\n')
    default = "undirected" if sample.kind is Kind.UNDIRECTED else "directed"
    file.write(f'<graph edgedefault="{default}">\n')
    for row in nodes.rows:
        known = dict(zip(nodes.columns, row, strict=True))
        key, name = node(known["side"], known["id"]), known["name"]
        # igraph tells nodes apart by `name`.
        known["name"] = f"{name} ({key})" if name in ambiguous else name or key
        data = "".join(
            f'<data key="{name}">{_xml_value(known[name], kind)}</data>'
            for name, kind in keys.items()
        )
        file.write(f"<node id={quoteattr(_xml_text(key))}>{data}</node>\n")
    for source, target in sample.edges().rows:
        ends = node("account", source), node(sample.target_side, target)
        source, target = (quoteattr(_xml_text(end)) for end in ends)
        file.write(f"<edge source={source} target={target}/>\n")
    file.write("</graph>\n</graphml>\n")


def _xml_value(value: Any, kind: type) -> str:
    if kind is str:
        return "unknown" if value is None else escape(_xml_text(value))
    return "NaN" if value is None else str(int(value) if kind is bool else value)


def _xml_text(text: str) -> str:
    return _NOT_XML.sub(lambda match: ascii(match[0])[1:-1], text)


def write_edge_list(sample: SeenTables, path: Path) -> None:
    named = sample.has_named_ends()
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# kind: {sample.kind}\n")
        file.write("# A crawl's sample of edges, not the whole network.\n# source\ttarget\n")
        if named:  # without a header, the first edge could be taken for one
            file.write("source_id\ttarget_id\n")
        edges = sample.edges().rows
        file.writelines(f"{_field(source)}\t{_field(target)}\n" for source, target in edges)
    if named:
        _prove_readable(sample, path)


def _field(key: str) -> str:
    return key if _NEEDS_NO_QUOTES.fullmatch(key) else '"' + key.replace('"', '""') + '"'


def _prove_readable(sample: SeenTables, path: Path) -> None:
    """The reader trims IDs and refuses some, and it alone knows which."""
    cure = "Export to .jsonl or .parquet, which keep any ID."
    try:
        pairs = zip_longest(sample.edges().rows, _read_back(path, sample.kind))
        changed = next((written for written, read in pairs if written != read), None)
    except InputError as error:
        problem = re.sub(r"^(, line \d+)?:? ", "", str(error).removeprefix(str(path)))
        raise InputError(
            f"an edge list cannot hold these IDs: {problem.split('. ')[0]}. {cure}"
        ) from None
    if changed is not None:
        raise InputError(f"an edge list cannot hold the edge {changed!a} unchanged. {cure}")


def _read_back(path: Path, kind: Kind) -> Iterator[Row]:
    from ....adapters.files.edges import EdgeReader
    from ....adapters.files.values import as_strings

    for edges in EdgeReader(path, kind):
        yield from zip(*(as_strings(end).to_pylist() for end in edges), strict=True)
