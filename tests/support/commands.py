"""The command line in a process of its own, without a second of imports each time.

Each is forked from a server that has loaded the libraries. What a cold start does is left to the
tests of signals and packaging, which start Python afresh.
"""

import multiprocessing
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from support.chance import repeat_chance

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        "httpcore",
        "netcensus.adapters.files.edges",
        "netcensus.adapters.rest.adapter",
        "netcensus.crawler.api",
        "netcensus.crawler.outputs.report.files",
        "netcensus.state.schema",
        "pandas",  # if it is installed, pyarrow imports it
        "pytest",
        "rich.progress",
        "scipy.optimize",
        "typer",
    ]
)


def _be_the_command(arguments, environment, outputs, confine, seed):
    repeat_chance(seed)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    sys.argv = ["netcensus", *arguments]
    from netcensus.crawler.cli.main import main

    if confine:
        confine()
    main()


@contextmanager
def running(*arguments, outputs=(os.devnull, os.devnull), confine=None):
    """Runs in the current folder. On leaving, it is killed if it has not ended.

    `confine` is called in the new process: see `support.confinement`.
    """
    arguments, seed = list(map(str, arguments)), secrets.randbelow(10**9)
    process = FORKS.Process(
        target=_be_the_command, args=(arguments, dict(os.environ), outputs, confine, seed)
    )
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def run_command(*arguments, status=0, confine=None):
    """Runs it to its end, and checks its exit status."""
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
        with running(*arguments, outputs=(out.name, err.name), confine=confine) as process:
            process.join(120)
        stdout, stderr = (Path(file.name).read_text() for file in (out, err))
    assert process.exitcode == status, stderr
    assert "Traceback" not in stderr
    return subprocess.CompletedProcess(arguments, status, stdout, stderr)
