"""`netcensus daemon`."""

import json
import os
import sys
import threading
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...adapters.contract import InputError
from .options import whole_number
from .signals import signals

_LOOPBACK = "127.0.0.1"
# Each read or write gives up the interpreter, and then waits this long for a job that computes.
_SWITCH_SECONDS = 0.0005


class LogFormat(StrEnum):
    PLAIN = "plain"
    JSON = "json"


def daemon(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of *.yaml jobs.")],
    port: Annotated[
        int | None,
        whole_number(
            "--port", "Serve a live status page on this port; 0 picks a free one.", 0, 65_535
        ),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where the page listens.")
    ] = _LOOPBACK,
    token_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A file with the page's token. Needed if --host lets other machines in.",
        ),
    ] = None,
    log_format: Annotated[
        LogFormat, typer.Option(help="The format of the log, on standard error.")
    ] = LogFormat.PLAIN,
) -> None:
    """Run every job in a folder, as a service.

    It resumes unfinished crawls, follows changes to the folder, and shares each credential's rate
    limit among the jobs. SIGTERM or Ctrl-C stops it with nothing lost.
    """
    if port is None and (token_file or host != _LOOPBACK):
        raise InputError("--host and --token-file are for the page, which needs --port. Add it.")
    import asyncio
    import logging
    from contextlib import AsyncExitStack

    from ..daemon.logs import JsonLines, PlainLines, start_logging
    from .terminal import plain

    as_json = log_format is LogFormat.JSON
    formatter = JsonLines() if as_json else PlainLines(lambda text: plain(text).plain)
    start_logging(formatter)
    log = logging.getLogger(__name__)
    if as_json:  # it is written from a signal handler, where the log cannot be used
        farewell = {"level": "info", "job": None, "event": "stopped", "message": "Stopped"}
        signals.farewell = json.dumps({"time": None, **farewell})

    from ..daemon.supervisor import Daemon, load_libraries, sole_daemon

    async def serve() -> None:
        running = Daemon(folder)
        async with AsyncExitStack() as stack:
            if port is not None:
                from ..daemon.web.server import serving

                url = await stack.enter_async_context(
                    serving(running.views, host, port, token_file)
                )
                log.info("Serving %s", url, extra={"facts": {"event": "serving", "url": url}})
            with signals.calling(running.stop):
                await running.run()

    sys.setswitchinterval(_SWITCH_SECONDS)
    with sole_daemon(folder):
        load_libraries()
        asyncio.run(serve())
        log.info("Stopped", extra={"facts": {"event": "stopped"}})
        # A job that was left loading has nothing to store, but could hang or crash the exit.
        if threading.active_count() > 1:
            os._exit(signals.exit_status)
    raise typer.Exit(signals.exit_status)
