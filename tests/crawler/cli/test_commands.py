import json
import os
import re
from importlib.metadata import version

import pytest

from netcensus.crawler.job.model import Job
from netcensus.crawler.registry import adapter_names
from netcensus.crawler.views.figures import count_of
from netcensus.estimators.estimate import Point
from support.graphs import true_degrees


def test_help_and_version(netcensus):
    listed = netcensus("--help").stdout
    assert all(
        f"  {name} " in listed for name in ("demo", "init", "check", "run", "status", "exact")
    )
    assert netcensus("--version").stdout == f"netcensus {version('netcensus')}\n"


@pytest.mark.parametrize("adapter", adapter_names())
def test_each_adapter_has_a_starter_that_loads(netcensus, tmp_path, adapter):
    (tmp_path / "job.yaml").write_text(netcensus("init", adapter).stdout)
    assert Job.load(tmp_path / "job.yaml").source.adapter == adapter


def test_check_forecasts_and_makes_no_file(netcensus, job, tmp_path):
    assert "job.yaml is valid" in netcensus("check", "job.yaml").stdout
    forecast = json.loads(netcensus("check", "job.yaml", "--budget", "1e3", "--json").stdout)
    assert 500 < forecast["requests"] <= 1000
    assert sorted(file.name for file in tmp_path.iterdir()) == ["follows.txt", "job.yaml"]


def test_run_then_status_then_a_larger_budget(netcensus, job):
    summary = netcensus("run", "job.yaml").stdout
    for words in (
        "done",
        "of 400 requests",
        "follows.txt",
        "Accounts by followers",
        "Biggest accounts",
        "job.db",
    ):
        assert words in summary
    first = json.loads(netcensus("status", "job.yaml", "--json").stdout)
    second = json.loads(netcensus("run", "job.yaml", "--budget", "1,000", "--json").stdout)
    assert first["spent"]["requests"] <= 400 < second["spent"]["requests"] <= 1000
    assert json.loads(netcensus("status", "job.db", "--json").stdout)["ccdh"] == second["ccdh"]


def test_whatever_reads_a_crawl_takes_its_database_its_job_or_its_result(netcensus, job, tmp_path):
    (tmp_path / "saved.json").write_text(netcensus("run", "job.yaml", "--json").stdout)
    for command, *rest in (("status",), ("export", "top"), ("diff", "job.db")):
        given = ("job.db", "job.yaml", "saved.json")
        assert len({netcensus(command, crawl, *rest).stdout for crawl in given}) == 1


def test_every_document_has_its_format(netcensus, job):
    for arguments in ("check job.yaml", "run job.yaml", "diff job.db job.db"):
        assert json.loads(netcensus(*arguments.split(), "--json").stdout)["format"] == 1


def test_a_narrow_terminal_splits_no_figure(netcensus, job, monkeypatch):
    def figures(columns, *arguments):
        monkeypatch.setenv("COLUMNS", str(columns))
        return sorted(re.findall(r"\d[\d,.]*\d", netcensus(*arguments).stdout))

    for arguments in ("run job.yaml", "compare job.yaml --methods census --runs 1"):
        assert figures(32, *arguments.split()) == figures(120, *arguments.split())


def test_a_command_without_arguments_shows_its_help(netcensus):
    assert "mastodon" in netcensus("init", status=2).stderr


def test_a_blocked_crawl_exits_with_3_and_says_how_to_resume(netcensus, job, tmp_path):
    netcensus("run", "job.yaml")
    replay = "source: {adapter: replay, recording: job.db}\nbudget: {requests: 400}\n"
    (tmp_path / "again.yaml").write_text(replay)
    done = netcensus("run", "again.yaml", "--seed", "2", "--json", status=3)
    assert json.loads(done.stdout)["status"] == "blocked"
    assert done.stderr.endswith("To resume: netcensus run again.yaml --seed 2 --json\n")
    assert "blocked" in netcensus("status", "again.db").stdout


def test_exact(netcensus, edges):
    arguments = ("follows.txt", "--kind", "directed", "--degree", "out", "--top", "3", "--json")
    result = json.loads(netcensus("exact", *arguments).stdout)
    degrees = sorted(true_degrees(edges, degree="out").values(), reverse=True)
    assert [hub["degree"] for hub in result["top"]] == degrees[:3]


def test_demo(netcensus, tmp_path):
    size = ("--accounts", "20000", "--budget", "2000")
    scored = json.loads(netcensus("demo", *size, "--json").stdout)
    assert scored["truth"]["population"]["estimate"] == 20_000
    assert scored["spent"]["requests"] <= 2000
    assert 0 < scored["mean_error"] < 0.2
    assert scored["recall"] > 0.6
    shown = " ".join(netcensus("demo", *size).stdout.split())
    assert f"{scored['mean_error']:.1%}" in shown
    point, true = (
        next(point for point in result["ccdh"] if point["degree"] == 1)
        for result in (scored, scored["truth"])
    )
    assert f"{count_of(Point(**point)).bounds} {true['count']:,.0f}" in shown
    assert [file.name for file in tmp_path.iterdir()] == ["netcensus-demo.html"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run nowhere.yaml --json", "nowhere.yaml"),
        ("run follows.txt", "not a job"),
        ("run job.yaml --budget 0", "--budget"),
        ("run job.yaml --db job.yaml", "both the job and its database"),
        ("run job.yaml --db follows.txt", "follows.txt"),
        ("status nowhere.db", "nowhere.db"),
        ("exact nowhere.txt --kind directed", "nowhere.txt"),
        ("run job.db", "takes its job, such as job.yaml"),
        ("check bluesky", "netcensus init"),
        ("compare . --methods hubs", "is a folder"),
        ("status .", "is a folder"),
        ("exact job.yaml --kind directed", "source.graph"),
        ("stream job.db --kind directed", "netcensus status"),
        ("export top job.db", "netcensus export job.db top"),
        ("export job.db hubs", "The tables are"),
        ("report job.db a.html", "Example: netcensus report job.db -o"),
        ("init rst", "Did you mean rest?"),
    ],
)
def test_bad_input_exits_with_2_and_changes_nothing(netcensus, job, tmp_path, arguments, words):
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = netcensus(*arguments.split(), status=2)
    assert (done.stdout, done.stderr.count("Error:")) == ("", 1)
    assert words in done.stderr
    assert {file: file.read_bytes() for file in before} == before
    assert not list(tmp_path.glob("*.db"))


def test_a_closed_pipe_is_quiet(start):
    reading, writing = os.pipe()
    os.close(reading)
    process = start("init", "rest", stdout=writing)
    os.close(writing)
    assert process.communicate(timeout=60)[1] == ""
    assert process.returncode == 0
