import subprocess
import sys

import pytest

from support.graphs import heavy_tailed_edges, write_edges

JOB = """\
source: {adapter: mock, graph: follows.txt, kind: directed}
budget: {requests: 400}
seed: 1
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts the real command in the test's folder."""
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    started = []

    def start(*arguments, **streams):
        command = [sys.executable, "-m", "netcensus.crawler.cli", *arguments]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        started.append(subprocess.Popen(command, cwd=tmp_path, text=True, **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def netcensus(start):
    """Runs it to its end, and checks its exit status."""

    def netcensus(*arguments, status=0):
        process = start(*arguments)
        stdout, stderr = process.communicate(timeout=120)
        assert process.returncode == status, stderr
        assert "Traceback" not in stderr
        return subprocess.CompletedProcess(arguments, status, stdout, stderr)

    return netcensus


@pytest.fixture
def edges(tmp_path):
    edges = heavy_tailed_edges()
    write_edges(tmp_path / "follows.txt", edges)
    return edges


@pytest.fixture
def job(tmp_path, edges):
    (tmp_path / "job.yaml").write_text(JOB)
    return tmp_path / "job.yaml"
