import threading
from pathlib import Path

import yaml

from support.commands import running
from support.graphs import heavy_tailed_edges
from support.server import serve


def test_reports_of_a_crawl_and_of_a_saved_result(netcensus, job):
    netcensus("run", job)
    stored = Path("job.db").read_bytes()
    assert "Wrote page.html." in netcensus("report", "job.db", "-o", "page.html").stderr
    assert "400 requests to a simulated API" in Path("page.html").read_text()
    netcensus("report", job, "-o", "plot.PDF")
    assert Path("plot.PDF").read_bytes().startswith(b"%PDF")

    Path("crawl.html").symlink_to("job.db")
    assert "never overwritten" in netcensus("report", job, "-o", "crawl.html", status=2).stderr
    assert ".png, .svg or .pdf" in netcensus("report", job, "-o", "job.db", status=2).stderr
    assert Path("job.db").read_bytes() == stored

    counted = netcensus("exact", "follows.txt", "--kind", "directed", "--json").stdout
    Path("exact.json").write_text(counted)
    netcensus("report", "exact.json", "-o", "page.html")
    page = Path("page.html").read_text()
    assert "without sampling" in page
    assert "95%" not in page


def test_a_report_while_the_crawl_runs(netcensus):
    asked, reported = threading.Event(), threading.Event()

    def hold(request):
        asked.set()
        reported.wait(60)

    with serve(heavy_tailed_edges(60, 700)) as server:
        server.intercept = hold
        job = {"source": server.source(), "budget": {"requests": 50}}
        Path("job.yaml").write_text(yaml.safe_dump(job))
        with running("run", "job.yaml"):
            assert asked.wait(60)
            try:
                said = netcensus("report", "job.db", "-o", "page.html").stderr
                refusal = netcensus("report", "job.db", "-o", "plot.png", status=2).stderr
            finally:
                reported.set()
    assert "unfinished" in said
    assert "It was running" in Path("page.html").read_text()
    assert "finished a round" in refusal
    assert not list(Path().glob("*.png"))


def test_the_demo_writes_elsewhere_if_it_must(netcensus, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("spare")))
    (tmp_path / "netcensus-demo.html").mkdir()  # unlike a read-only folder, this stops root too
    said = netcensus("demo", "--accounts", "2000", "--budget", "300").stderr
    assert ">Truth<" in Path(said.rpartition(" is ")[2].strip()).read_text()
