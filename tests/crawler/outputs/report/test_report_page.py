"""The report in a real browser. The `page` fixture also fails on any console error."""

import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import netcensus
from netcensus.adapters.contract import Interval, Routine
from netcensus.crawler.cli.report import report
from netcensus.crawler.outputs.report.files import write_report
from netcensus.crawler.outputs.report.origin import UNKNOWN
from netcensus.crawler.views.document import Population, Progress, Question, Subgroup
from netcensus.crawler.views.plot import figure_file, inline_svg
from netcensus.crawler.views.rounding import rounded
from netcensus.estimators.estimate import Hub, Point, RoundCount
from support.graphs import heavy_tailed_edges, write_edges

MARKUP = "</bdi></a><img src=x onerror=alert(1)>\"'&amp;{{ 7*7 }}"
BIG_ID = str(2**64 + 1)


@pytest.fixture
def show(page, tmp_path):
    """Opens a result's report on a phone, which must fit it and ask for nothing else."""
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.set_viewport_size({"width": 380, "height": 800})

    def show(result):
        file = tmp_path / "report.html"
        write_report(file, result, UNKNOWN)
        page.goto(file.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert set(asked) == {file.as_uri()}
        return page.inner_text("body")

    return show


def test_whatever_comes_from_outside_stays_text(show, page, result):
    names = [MARKUP, "\u202egnp.exe", "\x1b[31m\ud800", "W" * 300, "שלום", "$x^2$"]
    text = show(
        replace(
            result,
            status="blocked",
            message=MARKUP,
            method=MARKUP,
            citation=MARKUP,
            warnings=(MARKUP,),
            population=replace(result.population, frame=MARKUP),
            top=tuple(Hub(BIG_ID, name, 1_234_567_890, exact=False) for name in names),
            profile_url="https://example.org/@{name}",
        )
    )
    shown = [MARKUP, "\\u202egnp.exe", "\\x1b[31m\\ud800", *names[3:]]
    assert page.locator("#hubs a").all_inner_texts() == shown
    assert page.locator("#hubs .id").all_inner_texts() == [BIG_ID] * len(names)
    assert "\u202e" not in text
    assert page.locator("img, script").count() == 0
    assert MARKUP in page.inner_text("#warnings")
    hosts = page.locator("#hubs a").evaluate_all("links => links.map(link => link.host)")
    assert set(hosts) == {"example.org"}


def test_an_attributes_values_stay_text_in_the_table_and_the_plot(show, page, result):
    values = [MARKUP, r"$\nosuch{$", "_under", "\u202e\x00\ud800\uffff", "日本語", None, "W" * 300]
    curve = (RoundCount(1, 9, 5, 12, 0.9, 0.5, 1), RoundCount(10, 2, 1, None, 0.2, 0.1, None))
    share, summary = Interval(0.1, 0.05, 0.2), {"median": Interval(3), "zero_share": Interval(None)}
    groups = tuple(Subgroup(value, Interval(10, 5, 20), share, summary, curve) for value in values)
    asked = replace(result, question=Question(MARKUP, values[1], MARKUP), groups=groups, top=())
    assert "None" not in show(asked)
    shown = [*values[:3], r"\u202e\x00\ud800\uffff", values[4], "(unknown)", values[6]]
    assert page.locator("#groups tbody th").all_inner_texts() == shown
    legend = page.locator("#groups svg text").all_text_contents()[-6:]
    assert legend == [MARKUP[:23] + "…", *shown[1:6]]
    assert page.locator("img, script").count() == 0
    assert figure_file(replace(asked, groups=groups[:4]), "png")
    replace(asked, groups=groups[:4]).plot(Figure().add_subplot()).figure.savefig(
        io.BytesIO(), format="png"
    )


def test_the_command_shows_groups_side_by_side_and_a_job_over_time(page, tmp_path):
    write_edges(tmp_path / "follows.txt", heavy_tailed_edges())
    source = "source: {adapter: mock, graph: follows.txt, kind: directed}\n"
    (job := tmp_path / "job.yaml").write_text(source + "budget: {requests: 150}\n")
    file = tmp_path / "report.html"

    def opened(*arguments, **options):
        report(*arguments, file, **options)
        page.goto(file.as_uri())
        for width in (380, 900):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width

    with ThreadPoolExecutor(1) as thread:  # this one has the browser's event loop
        repeats = [
            thread.submit(netcensus.run, job, db=tmp_path / f"job.2026010{day}T000000Z.db").result()
            for day in (1, 8)
        ]
    opened(job)
    rows = page.locator("#series tbody tr").all_inner_texts()
    for day, row, repeat in zip((1, 8), rows, repeats, strict=True):
        assert row.startswith(f"2026-01-0{day}")
        assert rounded(repeat.summary["zero_share"], "share").value in row
    assert page.locator("#series svg").count() == 1

    opened(job, by="iif(in_degree > 3, '<b>many</b>', 'few')", where="in_degree > 0")
    assert page.locator("#groups tbody th").all_inner_texts() == ["<b>many</b>", "few"]
    assert "match in_degree > 0" in page.inner_text(".answers")
    assert "for which “in_degree > 0” holds" in page.inner_text("#methods")
    assert page.locator("#series").count() == 0


def test_answers_lead_then_warnings_and_outsiders_stand_apart(show, page, result):
    top = (Hub("1", "far", 900, in_frame=False), Hub("2", "near", 40, in_frame=True))
    text = show(replace(result, top=top, warnings=(Routine("A few are gone."), "Too small.")))
    parts = ("1.23 billion accounts (1.10 to 1.40 billion)", "Too small.", "A few are gone.")
    assert sorted(parts, key=text.index) == list(parts)
    page.reload()
    assert "are gone" not in page.inner_text("#warnings")
    assert page.locator("#hubs tbody bdi").all_inner_texts() == ["near", "2"]
    assert page.locator("#outside tbody bdi").all_inner_texts() == ["far", "1"]


def test_the_policy_admits_the_pages_style_and_no_script(show, page, result):
    show(result)
    assert page.evaluate("getComputedStyle(document.querySelector('h1')).marginTop") == "4px"
    page.evaluate("""document.head.append(
        Object.assign(document.createElement('script'), {text: 'window.ran = true'}))""")
    assert page.evaluate("window.ran") is None
    assert "Content Security Policy" in page.errors.pop()


def test_a_number_is_never_broken_or_cut(show, page, result):
    at_least = (RoundCount(10_000_000, 1.2e6, 8.5e5, 1.5e6, 0.00065, 0.00055, 0.00076),)
    show(replace(result, top=(Hub("1", "W" * 80, 1_234_567_890),), at_least=at_least))
    for width in (380, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator(
            ".figures td span:first-child, .figures tbody th, "
            ".counts td:not(:nth-child(3)), #hubs td.number"
        ).evaluate_all(
            """cells => cells.length && cells.every(cell => {
                const text = new Range();
                text.selectNodeContents(cell);
                const lines = new Set([...text.getClientRects()].map(box => box.y));
                return lines.size == 1 && cell.scrollWidth <= cell.clientWidth;
            })"""
        )


def test_each_kind_of_result_says_what_it_is(show, page, result, hubs_only):
    text = show(result)
    assert all(words in text for words in ("95% interval", "Upper bound", "30 to 80", "~100"))
    assert "finished" in text
    assert "unfinished" not in text.lower()

    text = show(hubs_only)
    assert "Rank" in text
    assert "95% interval at each d" not in text

    text = show(replace(result, ccdh=(Point(1, 900), Point(10, 50))))
    assert "has no intervals" in text

    groups = Population(321, 321, 321, "all groups")
    text = show(replace(result, kind="bipartite", group_population=groups))
    assert all(words in text for words in ("Group sizes", "Members", "321", "all groups"))
    assert "follower" not in text.lower()

    running = replace(result, status="running", progress=Progress(share=0.4), warnings=("Mind.",))
    text = show(running)
    assert page.title().startswith("Unfinished")
    assert text.index("running at 40%") < text.index("Mind.") < text.index("Unfinished crawl")

    unknown = Population(None, None, None, "live IDs")
    text = show(replace(running, ccdh=(), top=(), population=unknown))
    assert "no estimate yet" in text
    assert "None" not in text
    assert page.locator("svg, #methods").count() == 0


def test_plots_share_a_page(page, result, hubs_only):
    page.set_content(f"{inline_svg(result)}{inline_svg(hubs_only)}")
    ids = page.locator("[id]").evaluate_all("parts => parts.map(part => part.id)")
    assert len(ids) == len(set(ids))
    assert page.locator("use").evaluate_all(
        """marks => marks.length && marks.every(mark =>
            mark.ownerSVGElement.contains(document.querySelector(mark.href.baseVal)))"""
    )
    assert page.locator("style, [style]").count() == 0
