"""The live page in Chromium, over real sockets. The page's clock is moved on by hand."""

import re
import time
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

from netcensus.adapters.contract import Routine
from netcensus.crawler.daemon.view import JobView
from netcensus.crawler.daemon.web import plots
from netcensus.crawler.views.document import Population, Progress, Spent, Wait
from netcensus.estimators.estimate import Hub
from support.commands import running
from support.daemon_port import MARKUP, RESULT, TOKEN, job, served
from support.daemons import eventually

NO_ESTIMATE = {"ccdh": (), "top": ()}
# The page's only timer runs between two refreshes.
TELL_WHEN_RESTING = """{
    const later = setTimeout;
    window.setTimeout = (run, delay) => {
        window.resting = true;
        return later(() => { window.resting = false; run(); }, delay);
    };
}"""


@pytest.fixture(autouse=True)
def _patient(monkeypatch, page):
    monkeypatch.setattr(plots, "_PATIENCE", 30)
    page.clock.install()
    page.clock.pause_at(time.time() + 3600)  # or it would run on, and the page refresh unasked
    page.add_init_script(TELL_WHEN_RESTING)


def refresh_until(page, selector, text):
    """The clock stands still during a refresh, so none times out or is left under way."""

    def is_shown():
        resting = page.evaluate("window.resting")
        found = any(text in shown for shown in page.locator(selector).all_text_contents())
        if resting and not found:
            page.clock.fast_forward(2000)
        return found

    try:
        eventually(is_shown)
    except AssertionError:
        pytest.fail(f"{selector} never showed {text!r}:\n{page.inner_text('body')}")


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_every_state_is_shown_and_fits_a_phone(page, monkeypatch):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    waits = (Wait("followers", "rate limit", now + 7230), Wait("users", "long past", now - 1))
    progress = Progress(90, 0.999, 2.5, 3600, 3, waits)
    hubs = (Hub("7", "ada", 30), Hub("9007199254740993", None, 20, exact=False))
    views = [
        job("a", progress=progress, warnings=("The tail is thin.",)),
        job(
            "b",
            "done",
            next_start=now + 3 * 86_400 + 60,
            status="done",
            stopped_by="sample",
            ccdh=(),
            top=hubs,
            profile_url="https://social.example/{id}",
        ),
        job("c", "blocked", "The token was refused.", now + 3630, progress=progress, **NO_ESTIMATE),
        job("d", "paused", status="paused", budget={}, spent=Spent(5), **NO_ESTIMATE),
        job("e", "starting", status="blocked", **NO_ESTIMATE),
        JobView("f" * 200, "broken", message="line 7: " + "x" * 300),
    ]
    with served(views) as url:
        page.goto(url)
    assert page.locator("article .badge").all_inner_texts() == [view.state for view in views]
    shown = dict(zip("abcdef", page.locator("article").all_inner_texts(), strict=True))
    expected = {
        "a": [
            "99% done, 2.5 requests/s, 1 h left",
            "500\nof 2,000, 3 failed",
            "$1.25\nof $5",
            "Waiting 2 h for followers: rate limit",
            "The tail is thin.",
            "1,000 accounts (900 to 1,100): all accounts",
            "so far",
        ],
        "b": ["the sample is complete", "Repeats in 3 d", "9007199254740993\t~20"],
        "c": ["The token was refused.", "Tries again in 1 h", "No estimate yet"],
        "d": ["25% done", "no cap"],
        "f": ["line 7"],
    }
    assert not [(n, text) for n in expected for text in expected[n] if text not in shown[n]]
    assert "long past" not in shown["a"] and "so far" not in shown["b"]
    assert "Waiting" not in shown["c"] and "left" not in shown["c"] and "Money" not in shown["d"]
    assert page.locator("#job-a progress").evaluate_all("all => all.map(bar => bar.value)") == [
        0.25,
        0.25,
    ]
    assert page.get_attribute("#job-b a", "href") == "https://social.example/7"
    for width in (1280, 320):
        page.set_viewport_size({"width": width, "height": 700})
        assert not overflows(page)
        assert [plot.bounding_box()["width"] > 250 for plot in page.locator("svg").all()] == [
            True
        ] * 2
    page.click("#to-job-d")
    assert 0 <= page.locator("#job-d").bounding_box()["y"] < 50


def test_names_and_messages_stay_text_also_after_a_refresh(page):
    hostile = job(
        MARKUP,
        message=MARKUP,
        method=MARKUP,
        top=(Hub(MARKUP, MARKUP + "\u202e", 5),),
        warnings=(MARKUP,),
        population=Population(1, 1, 1, MARKUP),
        progress=Progress(waits=(Wait(MARKUP, MARKUP, time.time() + 999),)),
        database=MARKUP,
        profile_url="javascript:alert({id})",
    )
    views = []
    with served(views) as url:
        page.goto(url)
        assert page.inner_text("h1") == "No jobs yet"
        views += [hostile, JobView("b", "starting")]
        for _ in ("patched in", "loaded"):
            refresh_until(page, "h1", "2 jobs")
            assert page.locator("img, main script, td a").count() == 0
            for part in (
                "h2",
                ".who",
                ".waits",
                ".warning",
                ".about",
                ".answers",
                "[data-part=message]",
            ):
                assert MARKUP.split("\n")[0] in page.text_content(f"article {part}")
            assert "\u202e" not in page.content()
            page.reload()


def test_a_refresh_keeps_scroll_selection_focus_and_the_plot(page):
    views = [job(name, **NO_ESTIMATE) for name in "abcd"] + [job("e"), JobView("f", "starting")]
    with served(views) as url:
        page.goto(url)
        page.focus("#to-job-e")
        page.evaluate("""() => {
            window.plot = document.querySelector("svg");
            getSelection().selectAllChildren(document.querySelector(".who"));
            document.getElementById("job-d").scrollIntoView();
        }""")
        place = page.locator("#job-d").bounding_box()["y"]
        assert page.evaluate("scrollY") > 500

        views[4] = job("e", "blocked", "It is down.", spent=Spent(777))
        views[:2] = [JobView("new", "starting")]
        refresh_until(page, "#job-e", "777")
        assert page.locator("h2").all_inner_texts() == ["new", "c", "d", "e", "f"]
        assert page.title() == "2 starting, 2 running, 1 blocked · netcensus"
        assert page.locator("#job-d").bounding_box()["y"] == pytest.approx(place, abs=1)
        kept = "[plot.isConnected, String(getSelection()), document.activeElement.id]"
        assert page.evaluate(kept) == [True, "ada", "to-job-e"]

        views[3] = job("e", ccdh=RESULT.ccdh[:3], spent=Spent(778))
        views.reverse()
        refresh_until(page, "#job-e", "778")
        assert not page.evaluate("plot.isConnected")
        patched = page.inner_html("main")
        page.reload()
        assert patched == page.inner_html("main")


def test_routine_notes_are_folded_and_stay_as_the_reader_left_them(page):
    told = {"warnings": (Routine("A few are gone."), "Too small."), **NO_ESTIMATE}
    views = [job(**told)]
    with served(views) as url:
        page.goto(url)
        text = page.inner_text("article")
        assert text.index("The population") < text.index("Too small.") < text.index("1 routine")
        assert "are gone" not in text
        page.click("summary")
        views[0] = job(spent=Spent(777), **told)
        refresh_until(page, "article", "777")
        assert "A few are gone." in page.inner_text("article")


def test_the_page_says_when_the_daemon_has_gone_and_recovers(page):
    with served([job(**NO_ESTIMATE)]) as url:
        page.goto(url)
        assert page.inner_text("#pulse") == "Live" and page.is_hidden("#lost")
    refresh_until(page, "#lost", "has stopped")
    assert page.is_visible("#lost") and page.title().startswith("Out of date")
    assert page.inner_text("h2") == "a"
    with served([job("back", **NO_ESTIMATE)], port=urlsplit(url).port):
        refresh_until(page, "h2", "back")
        assert page.is_hidden("#lost") and page.title() == "1 running · netcensus"
        page.goto("about:blank")
    assert all("net::ERR_" in error for error in page.errors)
    page.errors.clear()


def test_a_browser_gives_the_token_as_a_password(page, tmp_path):
    (token_file := tmp_path / "token").write_text(TOKEN)
    views = [job(**NO_ESTIMATE)]
    with served(views, token_file=token_file) as url:
        page.goto(url.replace("//", f"//me:{TOKEN}@"))
        views[0] = replace(views[0], name="later")
        refresh_until(page, "h2", "later")
        assert TOKEN not in page.content()
        token_file.write_text(TOKEN[::-1])
        refresh_until(page, "#lost", "reload the page")
        page.goto("about:blank")
    assert all("401" in error for error in page.errors)
    page.errors.clear()


def test_the_real_daemon_serves_its_jobs_and_stops_with_the_page_open(page, tmp_path):
    edges = (f"{user} {hub}\n" for user in range(10, 200) for hub in range(1 + user % 5))
    (tmp_path / "graph.txt").write_text("".join(edges))
    source = "source: {adapter: mock, graph: graph.txt, kind: directed}\n"
    (tmp_path / "good.yaml").write_text(source + "budget: {requests: 150}\nseed: 1\n")
    (tmp_path / "bad.yaml").write_text(source + "<b>budget</b>: 1\n")
    (log := tmp_path / "log").touch()
    with running("daemon", tmp_path, "--port", 0, outputs=(log, log)) as daemon:
        while not (url := re.search(r"http://127\.0\.0\.1:\d+", log.read_text())):
            assert daemon.is_alive(), log.read_text()
            time.sleep(0.05)
        page.goto(url[0])
        refresh_until(page, "#job-good .badge", "done")
        refresh_until(page, "#job-good svg", "In-degree")
        assert page.inner_text("#job-good tbody tr").split() == ["1", "0", "190"]
        assert "<b>budget</b>" in page.inner_text("#job-bad .error")
        assert not page.errors
        daemon.terminate()
        daemon.join(30)
        assert daemon.exitcode in (0, 143) and "Traceback" not in log.read_text()
    refresh_until(page, "#lost", "has stopped")
    page.goto("about:blank")  # or its next refresh would fail after the errors are cleared
    page.errors.clear()
