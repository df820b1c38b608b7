"""A guess about a file is named, and the user can settle it."""

import json
import re

import pandas as pd
import pytest
from typer.testing import CliRunner

import netcensus
from netcensus import InputError
from netcensus.adapters.contract import Kind
from netcensus.adapters.files.attributes import read_attributes
from netcensus.adapters.files.edges import EdgeReader
from netcensus.adapters.files.ids import read_ids
from netcensus.adapters.mock import MockSettings
from netcensus.crawler.cli.app import app
from netcensus.crawler.evaluation.exact import exact
from netcensus.crawler.stream.run import stream
from support.faults import job_for
from support.graphs import heavy_tailed_edges
from support.server import serve

FOLLOWS = [(31, 5), (32, 5), (33, 5), (31, 6), (5, 6)]
TRUTH = {"5": 3, "6": 2}
NAMES = {5: "ida", 6: "jon", 31: "kai", 32: "lea", 33: "max"}


def rows(header, row):
    lines = (
        row.format(n=n, u=u, v=v, un=NAMES[u], vn=NAMES[v], k=v * 40)
        for n, (u, v) in enumerate(FOLLOWS, 1)
    )
    return header + "".join(f"{line}\n" for line in lines)


@pytest.fixture
def write(tmp_path):
    def write(content, name="g.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return write


def degrees(result):
    return {hub.id: hub.degree for hub in result.top if hub.degree}


def both(path, columns=()):
    return [
        exact([path], Kind.DIRECTED, columns=columns),
        stream([path], Kind.DIRECTED, seed=1, columns=columns),
    ]


def crawl(path, **keys):
    source = {"adapter": "mock", "graph": str(path), "kind": "directed", **keys}
    job = {"source": source, "method": "hubs", "budget": {"requests": 60}, "seed": 1}
    return netcensus.run(job, db=path.with_suffix(".db"))


BY_NAME = {"ida": 3, "jon": 2}
GUESSES = {
    "a count": (
        rows("id,login,friends,followers,follower_id\n", "{v},{vn},{k},{k}7,{u}"),
        TRUTH,
        'from "follower_id" to "id"',
    ),
    "a label": (
        rows("handle,group,follower_id\n", "{vn},control,{u}"),
        BY_NAME,
        'from "follower_id" to "handle"',
    ),
    "a row key": (
        rows("follower_id,user_id,follower_user_id\n", "{n},{v},{u}"),
        TRUTH,
        'from "follower_user_id" to "user_id"',
    ),
    "an unknown header": (rows("who,following\n", "{un},{vn}"), BY_NAME, 'from "who" to "follow'),
    "dates": (
        rows("user_id,friend_id,start,end\n", "{u},{v},2024-01-0{n},2025-01-0{n}"),
        TRUTH,
        'from "user_id" to "friend_id"',
    ),
    "dates under from and to": (
        rows("from,to,follower,followee\n", "2024-01-0{n},2025-01-0{n},{u},{v}"),
        TRUTH,
        'from "follower" to "followee"',
    ),
    "a tweet's source": (
        rows("source,from_user,to_user\n", "web,{un},{vn}"),
        BY_NAME,
        'from "from_user" to "to_user"',
    ),
    "an ID on one side only": (
        rows("source_id,source_name,target\n", "{u},{un},{vn}"),
        BY_NAME,
        'from "source_name" to "target"',
    ),
}


@pytest.mark.parametrize("case", GUESSES)
def test_the_values_choose_among_readings_and_the_choice_is_named(write, case):
    content, truth, named = GUESSES[case]
    for result in both(write(content)):
        assert degrees(result) == truth
        assert any(named in each and "--columns" in each for each in result.important_warnings)


def many(row):
    edges = [(100 + n * 37 % 211, 100 + n * n % 23) for n in range(40)]
    cells = ({"u": u, "v": v, "w": u % 5 + 1, "t": 1_500_000_000 + u * v} for u, v in edges)
    return "".join(row.format(**each) + "\n" for each in cells)


def warnings_of(path):
    reader = EdgeReader(path, Kind.DIRECTED)
    list(reader)
    return " ".join(reader.warnings)


@pytest.mark.parametrize(
    ("header", "row", "rival"),
    [
        ("", "{t} {u} {v}", "column 3"),
        ("", "0.{w},a{u},a{v}", "column 3"),
        ("", "2024-01-0{w};{u};g{w}", "column 3"),
        ("", "{w},{u},{v},{t}", "column 3"),
        ("", "x{w},a{u},{w}", "column 3"),
        ("", "a{u},{u},a{v},{v}", "column 3 or column 4"),
        ("# note,who,whom\n", "n{t},{u},{v}", '"whom"'),
        ("group,user,item\n", "g{w},{u},{v}", '"item"'),
    ],
)
def test_another_column_that_could_hold_ids_is_named(write, header, row, rival):
    warnings = warnings_of(write(header + many(row)))
    assert re.search(f"{rival} .*could also be an end. Edges were read from .*--columns", warnings)


@pytest.mark.parametrize("edge", ["{u},{v}", "a{u},a{v}", "7,{v}"])
@pytest.mark.parametrize(
    "rest",
    ["", ",1", ",{w}", ",-{w},{t}", ",0.{u}", ",{t}000", ",2024-01-0{w}", ",201{w}", ",x{w}"],
)
def test_weights_times_and_labels_after_an_edge_need_no_warning(write, edge, rest):
    assert warnings_of(write(many(edge + rest))) == ""


@pytest.mark.parametrize(
    ("content", "truth"),
    [
        ("a,b,friend,user\nc,b,foe,user\nd,b,friend,user\nb,a,foe,end\n", {"b": 3, "a": 1}),
        ("wer,wen,text,score\na,b,x,1\nc,b,y,2\n", {"b": 2}),
        ("0,1,count\n3,2,1\n4,2,1\n", {"2": 2}),
        ("0,1,w\na,b,0.5\nc,b,0.1\n", {"b": 2}),
        (";Account Name;Follows Whom\n0;A a;B b\n1;C c;B b\n", {"B b": 2}),
        ("friend,bo,1488265820\ncy,bo,1309371360\n", {"bo": 2}),
    ],
)
def test_a_header_is_told_from_an_edge(write, content, truth):
    assert degrees(exact([write(content)], Kind.DIRECTED)) == truth


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Konto\nida\njon\n", "'Konto' was read as an ID, but may be a heading"),
        ("0\ndid:plc:a\ndid:plc:b\n", "'0' was read as an ID"),
        ("wer,name\n31,kai\n32,lea\n", '"wer" could also hold the IDs'),
        ("id,handle\n1,kai\n2,lea\n3,max\n", '"handle" could also hold the IDs'),
        ("handle;weight\n4;kai;1\n9;lea;1\n", "too few names"),
        ("kai 7\nlea 9\n", "not split at spaces"),
        ("id,handle\n31,kai\n47,lea\n12,max\n", ""),
        ("kai,0.5\nlea,0.7\n", ""),
    ],
)
def test_an_id_file_that_may_be_misread_is_pointed_out(write, content, warning):
    warnings = read_ids(write(content)).warnings
    assert warning in warnings[0] if warning else not warnings


def test_parquet_is_judged_like_text(write, tmp_path):
    path = tmp_path / "g.parquet"
    pd.read_csv(write(GUESSES["a count"][0])).to_parquet(path)
    guessed = exact([path], Kind.DIRECTED)
    assert degrees(guessed) == TRUTH
    assert 'from "follower_id" to "id"' in guessed.warnings[0]
    chosen = exact([path], Kind.DIRECTED, columns=("5", "login"))
    assert (degrees(chosen), chosen.warnings) == (BY_NAME, ())


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("user_id,followers\n1,20\n2,20\n3,7\n", '"followers" may hold counts'),
        ("from,to\nEva Lind,bo\ncy,Eva\xa0Lind\n", r"line 3: 'Eva\xa0Lind' and 'Eva Lind' look"),
        ("from,to\neva,bo\ncy,e\u200bva\n", r"'e\u200bva' and 'eva' look the same"),
        ("from,to\nEva Lind,bo\ncy,Eva  Lind\n", "'Eva  Lind' and 'Eva Lind' look the same"),
        ("user,item,group\nida,tea,x\njon,jam,x\n", '"item" could also be an end'),
        ("wer,wen\nida,jon\njon,kai\n", "line 1: read as an edge"),
    ],
)
def test_what_may_be_misread_is_pointed_out(write, content, warning):
    for result in both(write(content)):
        assert warning in " ".join(result.important_warnings)


@pytest.mark.parametrize("twin", ["IDA", "ida.", "\uff49da"])
def test_two_spellings_of_a_name_are_pointed_out(write, twin):
    (warning,) = exact([write(f"from,to\nida,jon\njon,{twin}\n")], Kind.DIRECTED).warnings
    assert f"'ida' and '{twin}' count as different IDs" in warning


@pytest.mark.parametrize(
    ("cell", "warning"),
    [("3 May 2021", "as labels"), ("May 3, 2021", "as labels"), ("44319", "spreadsheet's dates")],
)
def test_dates_that_are_not_read_as_dates_are_pointed_out(write, cell, warning):
    assert warning in read_attributes(write(f"id;joined\n1;{cell}\n")).warnings[0]


def test_labels_that_look_the_same_are_one_and_other_spellings_are_pointed_out(write):
    table = read_attributes(write("id,town\n1,Bern\n2,bern\n3,Z\xfcrich\n4,Zu\u0308rich\n"))
    assert table.columns["town"] == ["Bern", "bern", "Z\xfcrich", "Z\xfcrich"]
    assert "'Bern' and 'bern' count as different labels" in table.warnings[0]


PROFILES = rows("account,did,link,handle\n", "{vn},did:plc:{un},https://a.test/{n},{un}.test")
TAGS = "#tea,#jam,{'weight': 2}\n#bun,#jam,{'weight': 1}\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PROFILES, "does not say which columns hold the edge.*--columns"),
        (",chess,choir,judo\nida,1,0,0\njon,1,1,0\n", "looks like an incidence"),
        ("who;chess;choir;judo\nida;3;;\njon;;2;\nkai;1;;4\n", "looks like an incidence"),
        ("1 1 0\n0 1 1\n1 0 0\n0 0 1\n", "looks like an incidence"),
        ("from,to,weight\n-,-,kg\n1,2,3\n4,2,3\n", "line 2: '-' stands for a missing value"),
        (TAGS, "taken for a comment.*--columns 1,2"),
        ("source,target\n#tea,#jam\n", "taken for a comment"),
    ],
)
def test_what_has_no_likely_reading_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        exact([write(content)], Kind.DIRECTED)


@pytest.mark.parametrize(
    "content",
    [
        rows("```csv\nsource,target\n", "{u},{v}") + "```\n",
        rows("```\n", "{u} {v}") + "```",
        rows("| source | target |\n|:---|---:|\n", "| {u} | {v} |"),
    ],
)
def test_markdown_is_read(write, content):
    for result in both(write(content)):
        assert (degrees(result), result.important_warnings) == (TRUTH, ())


@pytest.mark.parametrize(
    ("content", "columns", "truth"),
    [
        (rows("", "{v} {u}"), "2,1", TRUTH),
        (rows("source,target\n", "{v},{u}"), "2,1", TRUTH),
        (rows("# Followed\tFan\n", "{v}\t{u}"), "fan,followed", TRUTH),
        (rows("My list\nWen;Notiz;Wer\n", "{vn};a b;{un}"), "Wer,Wen", BY_NAME),
        (rows("a,b,c,d,e\n", "x,y,z,{u},{v}"), "4,5", TRUTH),
        (rows('"b" "a"\n', '"{n}" {v} {u}'), "a,b", TRUTH),
        (rows("", "{n},{u},{v}"), "2,3", TRUTH),
        (
            rows("%%MatrixMarket matrix coordinate pattern general\n40 40 5\n", "{v} {u}"),
            "2,1",
            TRUTH,
        ),
        (PROFILES, "did,1", BY_NAME),
        (TAGS, "1,2", {"#jam": 2}),
    ],
)
def test_chosen_columns_settle_it(write, content, columns, truth):
    path = write(content)
    for result in both(path, tuple(columns.split(","))):
        assert (degrees(result), result.important_warnings) == (truth, ())
    assert degrees(crawl(path, columns=columns)) == truth


def test_columns_of_a_log_count_its_signs(write):
    path = write(rows("", "+ {v} {u}") + "- 5 33\n")
    result = stream([path], Kind.DIRECTED, "bma", seed=1, columns=("3", "2"))
    assert result.population.estimate
    assert (
        result.ccdh
        == stream(
            [write(rows("", "+ {u} {v}") + "- 33 5\n", "h.txt")], Kind.DIRECTED, "bma", seed=1
        ).ccdh
    )
    with pytest.raises(InputError, match=r"column 1 of .* holds \+ and -"):
        stream([path], Kind.DIRECTED, "bma", columns=("2", "1"))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("a", "x"), 'no column "x". It begins with: a, b'),
        (("1", "3"), "no column 3. .* from 1 to 2"),
        (("0", "1"), "no column 0"),
        (("a", "1"), "the same column"),
    ],
)
def test_a_wrong_choice_is_explained(write, columns, message):
    with pytest.raises(InputError, match=message):
        exact([write("a,b\n1,2\n")], Kind.DIRECTED, columns=columns)


@pytest.mark.parametrize("command", ["exact", "stream"])
def test_the_commands_take_columns_and_show_a_guess(write, command):
    start = [command, str(write(GUESSES["a count"][0])), "--kind", "directed"]
    assert "--columns" in CliRunner().invoke(app, start).output
    chosen = CliRunner().invoke(app, [*start, "--columns", "5, login", "--json"])
    assert json.loads(chosen.stdout)["top"][0]["id"] == "ida"
    assert "two columns" in CliRunner().invoke(app, [*start, "--columns", "5"]).output


def test_the_new_keys_are_no_part_of_an_earlier_job(write):
    keys = {"adapter": "mock", "graph": write("1 2\n"), "kind": "directed"}
    identity = MockSettings(**keys, sample={"ids_file": write("1\n", "ids.txt")}).identity()
    assert (set(identity), set(identity["sample"])) == ({*keys, "sample"}, {"ids_file"})
    assert MockSettings(**keys, columns=[2, 1]).identity()["columns"] == ["2", "1"]


FANS = "account_id,page,follower_id\n5,,31\n5,,32\n5,last,33\n"


@pytest.mark.parametrize(
    ("content", "column", "warning"),
    [
        ('"id"\n"1" "31"\n"2" "32"\n"3" "33"\n', None, ""),
        ('"x"\n"1" 31\n"2" 32\n"3" 33\n', None, 'read from "x"'),
        ('"","x"\n"1",31\n"2",32\n"3",33\n', None, 'read from "x"'),
        (FANS, None, '"account_id" could also hold the IDs. IDs were read from "follower_id"'),
        ("id,user_id\n7,31\n8,32\n9,33\n", None, '"id" could also hold the IDs'),
        ("31,7\n32,4\n33,9\n", None, "IDs were read from column 1"),
        ("```\n31\n32\n33\n```\n", None, ""),
        (FANS, "follower_id", ""),
        ("1,31\n2,32\n3,33\n", "2", ""),
        ("wer;nr\nkai;31\nlea;32\nmax;33\n", "2", ""),
    ],
)
def test_the_column_of_an_id_file(write, content, column, warning):
    ids, warnings = read_ids(write(content), column)
    assert ids == ["31", "32", "33"]
    assert warning in warnings[0] if warning else not warnings


def test_an_id_file_of_tags(write):
    with pytest.raises(InputError, match=r"taken for a comment.*sample\.column: 1"):
        read_ids(write("#tea\n#jam\n"))
    assert read_ids(write("#tea\n#jam\n"), "1") == (["#tea", "#jam"], [])


def test_a_guess_about_an_id_file_reaches_the_result(write):
    result = crawl(write(rows("", "{u} {v}")), sample={"ids_file": str(write(FANS, "ids.csv"))})
    assert result.population.estimate == 3
    assert 'read from "follower_id"' in " ".join(result.important_warnings)


@pytest.mark.parametrize(("ids", "warned"), [("ida @jon kai @lea", 1), ("ida jon kai lea @max", 0)])
def test_ids_that_match_no_account_are_counted_past_a_fifth(write, ids, warned):
    sample = {"ids_file": str(write("\n".join(ids.split()), "ids.txt"))}
    warnings = crawl(write(rows("", "{un} {vn}")), sample=sample).important_warnings
    found = [each for each in warnings if "match no account" in each]
    assert len(found) == warned
    assert all("2 of the 4 IDs match no account, such as '@jon'" in each for each in found)


@pytest.mark.parametrize("method", ["census", "hubs"])
def test_a_service_tells_which_ids_match_no_account(write, tmp_path, method):
    ids = [f"@{number}" if number % 2 else str(number) for number in range(40)]
    sample = {"ids_file": str(write("".join(f"x,{each}\n" for each in ids))), "column": 2}
    with serve(heavy_tailed_edges(40, 200)) as server:
        job = job_for(server, method, 150, sample=sample)
        first, resumed = (netcensus.run(job, db=tmp_path / "j.db") for _ in range(2))
    assert re.search(r"\d+ of the \d+ IDs.* no account, such as '@", " ".join(first.warnings))
    assert resumed.warnings == first.warnings
