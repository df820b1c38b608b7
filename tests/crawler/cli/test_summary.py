import time
from dataclasses import replace

import pytest

from netcensus.adapters.contract import Interval
from netcensus.crawler.cli import terminal
from netcensus.crawler.cli.summary import print_result
from netcensus.crawler.result import Result
from netcensus.crawler.views import wording
from netcensus.crawler.views.document import Population, Progress, Spent, Wait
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
    assert "75,879 (95%: 74,000 to 77,000): live IDs from 1 to 99999" in text
    assert "1,500 of 2,000 requests, 41,230 records, 1.25 of 5.00 in money" in text
    assert "1 51,957 49,800 to 54,100" in text
    assert "1 3,035 9007199254740993 Ada 2 ~1,200 7" in text
    assert "h-index 275 Warning some lists were hidden" in text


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
