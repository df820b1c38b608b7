import re
import time
from dataclasses import replace

import pytest

from netcensus.adapters.contract import Interval, Routine
from netcensus.crawler.cli import terminal
from netcensus.crawler.cli.summary import print_result
from netcensus.crawler.result import Result
from netcensus.crawler.views import wording
from netcensus.crawler.views.document import Population, Progress, Question, Spent, Subgroup, Wait
from netcensus.estimators.estimate import Hub, Point

RESULT = Result(
    method="saddles",
    degree="in",
    population=Population(75_879, 74_000, 77_000, "live IDs from 1 to 99999"),
    budget={"requests": 2000, "money": 5},
    spent=Spent(1500, 41_230, 1.25),
    ccdh=(Point(1, 51_957, 49_800, 54_100), Point(2, 0)),
    top=(Hub("9007199254740993", "Ada", 3035), Hub("7", None, 1200, exact=False)),
    summary={"h_index": Interval(275)},
    warnings=("some lists were hidden",),
)


@pytest.fixture
def printed(capsys, monkeypatch):
    def printed(result, width=80):
        monkeypatch.setattr(terminal.out, "_width", width)
        print_result(result, as_json=False)
        return capsys.readouterr().out

    return printed


def test_it_tells_what_the_result_holds(printed):
    text = " ".join(printed(RESULT).split())
    assert text.startswith("The population is 75,900 accounts (74,000 to 77,000): live IDs from 1")
    assert "1,500 of 2,000 requests, 41,230 records, $1.25 of $5" in text
    assert "1+ 52,000 (49,800 to 54,100)" in text
    assert "1 3,035 9007199254740993 Ada 2 ~1,200 7" in text
    assert "h-index about 280" in text


def test_answers_then_warnings_then_tables_then_routine_notes(printed):
    made = replace(RESULT, warnings=(Routine("A few are gone."), "Too small."))
    stored = Result.from_dict(made.to_dict())
    assert stored.warnings == ("A few are gone.", "Too small.")
    text = " ".join(printed(stored).split())
    parts = ("have 1 or more followers", "Warning Too small.", "Biggest", "Note A few are gone.")
    assert sorted(parts, key=text.index) == list(parts)
    old = {key: value for key, value in made.to_dict().items() if key != "routine_warnings"}
    assert "Warning A few are gone." in " ".join(printed(Result.from_dict(old)).split())


@pytest.mark.parametrize(
    ("changes", "none", "median"),
    [
        ({}, "have no followers", "The median account has 1 follower (1 to 1)."),
        ({"degree": "out"}, "follow no accounts", "The median account follows 1 account"),
        ({"kind": "undirected"}, "have no links", "has 1 link"),
        ({"kind": "bipartite"}, "have no members", "The median group has 1 member"),
        ({"kind": "bipartite", "degree": "out"}, "are in no groups", "user is in 1 group"),
        ({"question": Question(of="out_degree")}, "follow no accounts", "follows 1 account"),
        ({"question": Question(of="posts")}, "have posts of 0", "The median of posts is 1"),
    ],
)
def test_the_answers_use_the_right_noun(printed, changes, none, median):
    summary = {"zero_share": Interval(0.3341, 0.27, 0.402), "median": Interval(1, 1, 1)}
    text = printed(replace(RESULT, summary=summary, top=(), **changes))
    assert f"33% (27 to 41%) {none}." in text
    assert median in text
    assert ("follower" in text) == (not changes)


def test_hubs_outside_the_frame_stand_apart_and_are_no_answer(printed):
    top = (Hub("1", "far", 900, in_frame=False), Hub("2", "near", 40, in_frame=True))
    text = printed(replace(RESULT, top=top))
    assert "The biggest found has 40 followers." in text
    assert text.index("near") < text.index("outside the population") < text.index("far")


def test_a_running_crawl_shows_its_pace_and_waits(printed):
    waits = (Wait("neighbors", "rate limit", time.time() + 9000),) * 8
    progress = Progress(60, 0.75, 0.5, 1000, waits=waits)
    text = printed(replace(RESULT, status="running", progress=progress))
    assert "running at 75%" in text
    assert "30 requests/min, 16 min 40 s left" in text
    assert text.count("for neighbors: rate limit") == 1


def test_names_stay_text(printed):
    name = "[red]:smile:\x1b[2J\x9b\u202e\n\ud800"
    text = printed(replace(RESULT, top=(Hub(name, name, 1),), warnings=(name,)), width=200)
    assert text.count(r"[red]:smile:\x1b[2J\x9b\u202e\n\ud800") == 3


def test_labels_of_groups_stay_text(printed):
    label, size = "[red]\x1b[2J", Interval(5, 4, 6)
    groups = (Subgroup(label, size, Interval(0.5, 0.4, 0.6), {"median": size}),)
    asked = replace(RESULT, question=Question(label, label, label), groups=groups)
    for width in (40, 200):
        text = printed(asked, width)
        assert "\x1b" not in text
        assert re.search(r"\[red]\\x1b\[2J\s+(Accounts\s+)?5 \(4 to 6\)", text)


def test_a_narrow_terminal_folds_and_never_cuts(printed):
    text = printed(RESULT, width=32)
    assert max(map(len, text.splitlines())) <= 32
    assert "…" not in text


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.2, "under 1 s"), (59.7, "1 min"), (3605, "1 h"), (12_000, "3 h 20 min"), (9e4, "1 d 1 h")],
)
def test_durations(seconds, words):
    assert wording.duration(seconds) == words
