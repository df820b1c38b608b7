import csv
import gzip
import io
import sys

import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from netcensus import InputError
from netcensus.adapters.contract import Kind
from netcensus.adapters.files import text
from netcensus.adapters.files.edges import EdgeReader
from netcensus.adapters.files.values import as_strings

EDGES = [("10", "2"), ("3", "2"), ("2", "10")]
MATRIX = "%%MatrixMarket matrix coordinate pattern "
LONG = "".join(f"{n + 5}\t{n % 7}\n" for n in range(400))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("edges") / "edges.txt"


def read(path, content=None, kind=Kind.DIRECTED):
    if content is not None:
        path.write_bytes(content.encode())
    reader, edges = EdgeReader(path, kind), []
    for chunk in reader:
        edges += zip(*(as_strings(end).to_pylist() for end in chunk), strict=True)
    return edges, " ".join(reader.warnings)


SAME = {
    "plain": "10 2\n3 2\n2 10",
    "snap": "# Directed graph: a.txt\n# FromNodeId\tToNodeId\n10\t2\n3\t2\n2\t10\n",
    "konect": "% asym posweighted\n% 3 3 3\n10 2\t1\t99\n3 2\t1\t98\n2 10\t1\t97\n",
    "aligned": "  10   2 \n   3\t2\n\n# a note\n   2  10\n",
    "networkx": "10 2 {}\n3 2 {'weight': 1, 'a': 'b'}\n2 10 {'weight': 2, 'a': 'c'}\n",
    "gephi": "Source,Target,Type,Id,Label\n10,2,Directed,0,\n3,2,Directed,1,\n2,10,Directed,2,\n",
    "pandas": ",source,target\n0,10,2\n1,3,2\n2,2,10\n",
    "r": '"from" "to"\n"1" 10 2\n"2" 3 2\n"3" 2 10\n',
    "excel": "\ufeffsep=;\r\nMy net;;\r\n;;\r\nTo;Weight;From\r\n2;0,5;10\r\n2;1;3\r\n10;2;2\r\n",
    "excel text": '="10",="2"\n="3",="2"\n="2",="10"\n',
    "quoted": '"10", "2"\n"3", "2"\n"2", "10"\n',
    "pipes": "10|2\n3|2\n2|10\n",
    "decimal commas": "10 2 0,5\n3 2 1,5\n2 10 2,5\n",
    "followers": "user_id,follower_id\n2,10\n2,3\n10,2\n",
    "groups": "id,group_id,user_id\n1,2,10\n2,2,3\n3,10,2\n",
    "commented header": "# target source\n2 10\n2 3\n10 2\n",
    "joined files": "src,dst\n10,2\n\ufeffsrc,dst\n3,2\n2,10\n",
    "cell of two lines": 'from,note,to\n10,"a\n7,""b"",8\n",2\n3,5" disk,2\n2,,10\n',
    "matrix market": MATRIX + "general\n% note\n10 10 3\n10 2\n3 2\n2 10\n",
}


@pytest.mark.parametrize("form", SAME)
@pytest.mark.parametrize("read_size", [40, 1 << 20])
def test_usual_forms_give_the_same_edges(path, monkeypatch, form, read_size):
    monkeypatch.setattr(text, "READ_SIZE", read_size)
    assert read(path, SAME[form]) == (EDGES, "")


@pytest.mark.parametrize(
    "ids",
    [
        ("007", "7"),
        ("0", "00"),
        (str(2**53 + 1), str(2**63 - 1)),
        (str(2**63), str(2**64 + 1)),
        ("-5", "+5"),
        ("Ann Lee", "Zoë"),
        ("12e45", "nan"),
        ("192.168.100.200", "did:plc:abc"),
        ("a", "b"),
        ("user1", "user2"),
    ],
)
def test_ids_survive_as_written(path, ids):
    edges = [ids, ids[::-1], (ids[0], ids[0])]
    assert read(path, "".join(f"{a},{b}\n" for a, b in edges))[0] == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no edges"),
        ("# only\n\nsource,target\n", "holds no edges"),
        ("1\n2\n", "line 1: an ID is missing"),
        ("1 2\n\n3\n4 5\n", "line 3: an ID is missing"),
        ("1\t2\t9\n3\t\t9\n4\t5\t9\n", "line 2: an ID is missing"),
        (LONG + "3\t\t9\n", "line 401: an ID is missing"),
        (LONG + "3,4\n", "line 401: an ID is missing"),
        ("1,2\n1.2E+17,3\n", r"line 2: '1.2E\+17' .* rounded"),
        ("1;2\n3;1,2E+17\n", "line 2: .* rounded"),
        ("1,2.0\n3,4.0\n", "line 1: '2.0' .* decimal"),
        ("from,to\n1.001,1.002\n", "line 2: .* thousands"),
        ('from,to\n"1,001",2\n', "line 2: .* thousands"),
        ("1\t2\n4 000\t1\n2\t3\n", "line 2: .* thousands"),
        ("1\t2\n4\xa0000\t1\n2\t3\n", "line 2: .* thousands"),
        ("1,2\n3,NaN\n", "line 2: .* missing value"),
        ("1,2\n#N/A,3\n", "line 2: .* missing value"),
        ("1,2\n3,4\nTotal,2\n", "line 3: .* footer"),
        ('1,2,x\n3,4,"open\n5,6,x\n', "line 2: a quote opens"),
        ('1,2,"a\nb"\n3,4,c\n5\n', "line 4: an ID is missing"),
        ("1 2 3 4\n2 3 4\n3 4\n", "adjacency list"),
        ("0 1 1\n1 0 0\n1 0 0\n", "adjacency matrix"),
        (";a;b\na;0;1\nb;1;0\n", "adjacency matrix"),
        ("1: 2 3\n2: 3\n", "adjacency list"),
        ('1,"[2, 3]"\n2,[3]\n', "line 1: .* adjacency list"),
        ("1 -> 2\n2 -> 3\n", "brackets or arrows"),
        ("(1, 2)\n(2, 3)\n", "brackets or arrows"),
        ("'1','2'\n", "single quotes"),
        ("1,2\n1e17,3\n", "line 2: .* rounded"),
        ("from,to\nann,????\n", "line 2: .* lost its letters"),
        ("+ 1 2\n- 1 2\n", "deletions"),
        ('<?xml version="1.0"?>\n<gexf a="b">\n', "not a table"),
        ('{"source": 1, "target": 2}\n', "not a table"),
        (MATRIX + "general\n3 3 2\n1 2\n", "line 2: 2 entries are announced, but 1"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n", "coordinate format"),
    ],
    ids=lambda value: value[-24:],
)
def test_what_cannot_be_read_is_refused(path, content, message):
    with pytest.raises(InputError, match=message):
        read(path, content)


@pytest.mark.parametrize(
    ("content", "edges", "warning"),
    [
        ("My net\nu v\n10 2\n3 2\n2 10\n", EDGES, "line 2 was skipped"),
        (",0,1\n0,10,2\n1,3,2\n2,2,10\n", EDGES, "from column 2 to column 3"),
        ("time,a,b\n7,10,2\n8,3,2\n9,2,10\n", EDGES, 'from "a" to "b"'),
        ("% sym\n10 2\n3 2\n2 10\n", EDGES, "says that it is undirected"),
        ("1 2\n3 x\n", [("1", "2"), ("3", "x")], "line 2: a name among numbers"),
        ('a b\n#c d\n"#e" f\n', [("a", "b"), ("#e", "f")], "line 2: skipped as a comment"),
        ("from,to\n1,234,5\n6,7\n", [("1", "234"), ("6", "7")], "line 2: this row has more"),
        ("10 2 3\n3 2\n2 10\n", EDGES, "like an adjacency list"),
        ("0 1 2\n1 2 0\n2 0 1\n", [("0", "1"), ("1", "2"), ("2", "0")], "column 3 could"),
        ("0,1\na,b\nb,c\n", [("a", "b"), ("b", "c")], "line 1 was skipped"),
        ("zoe\u0308,zoë\n", [("zoe\u0308", "zoë")], r"line 1: 'zoe\u0308' and 'zo\xeb' look"),
        ("Ann Lee bob\nbob al\n", [("Ann", "Lee"), ("bob", "al")], "split at spaces"),
    ],
)
def test_a_guess_is_told(path, content, edges, warning):
    found, warnings = read(path, content)
    assert found == edges
    assert warning in warnings


def test_a_symmetric_matrix_stands_for_both_directions(path):
    content = MATRIX + "symmetric\n3 3 2\n2 1\n3 3\n"
    assert read(path, content)[0] == [("2", "1"), ("3", "3"), ("1", "2")]
    assert read(path, content, Kind.UNDIRECTED)[0] == [("2", "1"), ("3", "3")]


def test_standard_input(path, monkeypatch):
    pipe = io.BufferedReader(io.BytesIO(gzip.compress(SAME["snap"].encode())))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
    assert read(text.STANDARD_INPUT) == (EDGES, "")


def test_parquet(path):
    table = pa.table(
        {"w": [0.5, 1], "dst": ["007", "x"], "src": pa.array([2**64 - 1, 3], "uint64")}
    )
    pyarrow.parquet.write_table(table, path)
    assert read(path) == ([(str(2**64 - 1), "007"), ("3", "x")], "")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read(path)


@pytest.mark.parametrize(
    ("sources", "message"), [([1, None], "row 2: an ID is missing"), ([1.0, 2.0], "holds double")]
)
def test_parquet_that_lost_ids_is_refused(path, sources, message):
    pyarrow.parquet.write_table(pa.table({"a": sources, "b": [1, 2]}), path)
    with pytest.raises(InputError, match=message):
        read(path)


ANY_ID = st.integers(0, 2**65).map(str) | st.from_regex(
    r'[x-zé][x-z0-9 ,;|"]{0,5}z', fullmatch=True
)


@settings(max_examples=60)
@example([("0", "0", "\n1")], "\t", csv.QUOTE_MINIMAL)
@example([("0", "0", "\n"), ("0", "0", ""), ("0", "0", "\n1")], ",", csv.QUOTE_MINIMAL)
@given(
    st.lists(st.tuples(ANY_ID, ANY_ID, st.text('a1,;" \n', max_size=5)), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_the_csv_module_writes_reads_back(path, rows, separator, quoting):
    content = io.StringIO()
    writer = csv.writer(content, delimiter=separator, quoting=quoting)
    writer.writerows([("target", "source", "note"), *rows])
    assert read(path, content.getvalue())[0] == [(source, target) for target, source, _ in rows]


@settings(max_examples=200)
@example('"0\r0"')
@given(st.text('01a ,;\t"#%\n\r.=-\xa0', max_size=30))
def test_any_text_gives_edges_or_a_refusal(path, content):
    try:
        edges, _ = read(path, content)
    except InputError as error:
        assert path.name in str(error)
    else:
        assert edges
        assert all(source and target for source, target in edges)


def test_a_bar_may_be_half_of_a_legacy_letter(path):
    path.write_bytes("name|from|to\nポ|1|2\n".encode("shift_jis"))
    with pytest.raises(InputError, match="line 2: in a legacy code page"):
        read(path)


@pytest.mark.parametrize(
    "row",
    [
        lambda n: (n, n + 1, n * 7 % 60),
        lambda n: (n, n * n % 60, n % 5),
        lambda n: (n, n % 9, 1_600_000_000 + n),
        lambda n: (n, f"group{n % 9}", "member"),
    ],
    ids=["path", "weights", "times", "roles"],
)
def test_sources_that_count_up_are_not_taken_for_row_numbers(path, row):
    rows = [tuple(map(str, row(n))) for n in range(60)]
    for header in ("", "source,target\n"):
        content = header + "".join(",".join(row) + "\n" for row in rows)
        assert read(path, content)[0] == [row[:2] for row in rows]


@pytest.mark.parametrize(
    "content", ["username" * 40 + "x,b\n1,2\n", "1 2 ':" + "{" * 900_000], ids=["name", "braces"]
)
def test_text_that_makes_patterns_backtrack_is_read(path, content):
    assert read(path, content)[0] == [("1", "2")]
