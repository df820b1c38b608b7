import subprocess
import sys

import pytest

from support.commands import run_command
from support.graphs import heavy_tailed_edges, write_edges

JOB = """\
source: {adapter: mock, graph: follows.txt, kind: directed}
budget: {requests: 400}
seed: 1
"""


@pytest.fixture(autouse=True)
def _plain_terminal_in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def start():
    """Starts the command in a new Python, as a shell would."""
    started = []

    def start(*arguments, **streams):
        command = [sys.executable, "-m", "netcensus.crawler.cli", *arguments]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        started.append(subprocess.Popen(command, text=True, **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def netcensus():
    return run_command


@pytest.fixture
def edges(tmp_path):
    edges = heavy_tailed_edges()
    write_edges(tmp_path / "follows.txt", edges)
    return edges


@pytest.fixture
def job(tmp_path, edges):
    (tmp_path / "job.yaml").write_text(JOB)
    return tmp_path / "job.yaml"
