"""The pages of the manual, and a reader who types in their examples."""

import re
import shlex
import signal
import time
import tomllib
from pathlib import Path

import typer
import yaml

import netcensus
from netcensus.crawler.cli.app import app
from netcensus.crawler.job.model import Job
from netcensus.crawler.job.starting import starter_named
from netcensus.crawler.planning.forecast import forecast
from netcensus.crawler.registry import adapter_class
from support.commands import run_command, running

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
MOCK_JOB = {
    "source": {"adapter": "mock", "graph": "follows.txt", "kind": "directed"},
    "budget": {"requests": 200},
    "seed": 1,
}

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_FILE_NAME = re.compile(r"# (\w+\.(?:py|yaml))\n")
_JOB_KEYS = {"source", "method", "budget", "seed", "every"}
_SMALLER = {"demo": ["--accounts", "2000", "--budget", "200"], "compare": ["--runs", "1"]}
# These start a cluster or listen beyond loopback, so they are only parsed.
_NOT_RUN = {"--scheduler", "--host"}


def blocks(page):
    """The language and the text of each fenced block."""
    return _BLOCK.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return _BLOCK.sub("", page.read_text(encoding="utf-8"))


def parse(arguments):
    """Raises unless the command takes these arguments."""
    name, *rest = arguments
    COMMANDS[name].make_context(name, rest)


def is_live(job):
    return adapter_class(Job.load(job).source.adapter).remote


class Reader:
    """Works in the current folder. A block that begins with `# NAME` is saved under that name."""

    def __init__(self):
        self.names = {"netcensus": netcensus}
        self.last_job = MOCK_JOB

    def follow(self, page):
        for language, text in blocks(page):
            if named := _FILE_NAME.match(text):
                Path(named[1]).write_text(text)
            if language == "sh":
                for line in text.splitlines():
                    self._shell(shlex.split(line, comments=True))
            elif language == "yaml":
                self._job(yaml.safe_load(text))
            elif language == "python" and not named:
                exec(compile(text, page.name, "exec"), self.names)
            elif language == "toml":
                _install(tomllib.loads(text)["project"]["entry-points"])

    def _job(self, keys):
        """A block that is part of a job is laid over the page's last whole one."""
        if "source" in keys:
            job = self.last_job = keys
        elif keys.keys() <= _JOB_KEYS:
            job = self.last_job | keys
        else:
            source = self.last_job["source"]
            if "ids_after" in keys:
                keys = {"endpoints": source["endpoints"] | keys}
            job = self.last_job | {"source": source | keys}
        job = {"budget": MOCK_JOB["budget"]} | job
        assert forecast(Job.load(job)).requests > 0
        if not is_live(job):
            result = netcensus.run(job, budget=MOCK_JOB["budget"]["requests"], seed=1)
            assert result.ccdh or result.top

    def _shell(self, words):
        match words:
            case ["netcensus", *arguments, ">", file]:
                Path(file).write_text(self._command(arguments))
                if file.endswith(".yaml") and is_live(file):
                    # Nothing may be sent, so the page's later commands get a mock in its place.
                    run_command("check", file)
                    Path(file).write_text(yaml.safe_dump(MOCK_JOB))
            case ["netcensus", "run", network, *options] if starter_named(network):
                parse(["run", network, *options])
                Path(f"{network}.yaml").write_text(yaml.safe_dump(MOCK_JOB))  # as above
                self._command(["run", network])
            case ["netcensus", *arguments]:
                self._command(arguments)
            case [_, "|", "netcensus", *arguments]:
                self._command(["follows.txt" if word == "-" else word for word in arguments])
            case ["make", target, *_]:
                assert f"\n{target}:" in (ROOT / "Makefile").read_text()
            case ["pip", "install", requirement]:
                project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
                extras = (f"netcensus[{extra}]" for extra in project["optional-dependencies"])
                assert requirement in (".", *extras)
            case ["python", script, *_] if script.endswith(".py"):
                assert (ROOT / script).is_file()
            case _:
                assert "netcensus" not in words, f"no test runs this line: {words}"

    def _command(self, arguments):
        parse(arguments)
        if _NOT_RUN.intersection(arguments):
            return ""
        if arguments[0] == "daemon":
            return _run_daemon(arguments)
        assert not any(is_live(word) for word in arguments if word.endswith(".yaml"))
        expanded = [file for word in arguments for file in _glob(word)]
        return run_command(*expanded, *_SMALLER.get(arguments[0], ())).stdout


def _glob(word):
    return sorted(Path().glob(word)) if "*" in word else [word]


def _run_daemon(arguments):
    log, deadline = Path("daemon.log"), time.monotonic() + 60
    log.touch()
    with running(*arguments, "--port", "0", outputs=(log, log)) as process:
        while "Serving" not in log.read_text() or "done" not in log.read_text().lower():
            assert process.is_alive() and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        process.terminate()
        process.join(60)
        assert process.exitcode == 128 + signal.SIGTERM
    return ""


def _install(groups):
    """As pip would, for a package in the current folder."""
    record = Path("example-1.dist-info")
    record.mkdir()
    (record / "METADATA").write_text("Name: example\nVersion: 1\n")
    lines = [
        line
        for group, entries in groups.items()
        for line in (f"[{group}]", *(f"{name} = {target}" for name, target in entries.items()))
    ]
    (record / "entry_points.txt").write_text("\n".join(lines))
