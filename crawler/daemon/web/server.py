"""Listening on the daemon's own event loop."""

import asyncio
import errno
import os
import socket
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager, asynccontextmanager, closing, nullcontext
from pathlib import Path

import uvicorn

from ....adapters.contract import InputError
from ..view import Views
from .access import Access, Guard
from .plots import Plots
from .routes import application


@asynccontextmanager
async def serving(
    views: Views, host: str, port: int, token_file: Path | None
) -> AsyncIterator[str]:
    """Answers until the block is left. Yields its URL; port 0 picks a free one."""
    access = Access(host, token_file)
    with _listen(host, port) as listener, closing(Plots()) as plots:
        server = _Server(Guard(application(views, plots), access))
        task = asyncio.create_task(server.serve([listener]))
        try:
            yield _url(host, listener.getsockname()[1])
        finally:
            plots.close()  # first, since requests may be waiting for one
            server.leaving.set()
            await task


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"--port must be from 0 to 65535, not {port}.")
    try:
        name = "127.0.0.1" if host.lower() == "localhost" else host
        family, *_, address = socket.getaddrinfo(name, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (socket.gaierror, UnicodeError):
        raise InputError(
            f"--host {host!r} is not an address or a known name. Give one such as 127.0.0.1, "
            "without a port."
        ) from None
    except OSError as error:
        at_fault = "--port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "--host"
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"Cannot listen on port {port} of {host}: {reason}. Choose another {at_fault}."
        ) from None


def _url(host: str, port: int) -> str:
    """One that works from this machine, also where the host stands for all its addresses."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    """Leaves signals and logging to the daemon, and sleeps while nobody asks."""

    def __init__(self, guard: Guard) -> None:
        super().__init__(
            uvicorn.Config(
                guard,
                http="h11",
                ws="none",
                lifespan="off",
                proxy_headers=False,
                log_config=None,
                log_level="error",
                access_log=False,
                timeout_graceful_shutdown=1,
            )
        )
        self.leaving = asyncio.Event()

    def capture_signals(self) -> AbstractContextManager[None]:  # pyright: ignore[reportIncompatibleMethodOverride]
        return nullcontext()

    async def main_loop(self) -> None:
        await self.leaving.wait()  # uvicorn's own wakes ten times a second
        for listener in self.servers:
            listener.close()
        # Nothing here changes anything, so a slow reader is not worth waiting for.
        for connection in list(self.server_state.connections):
            connection.transport.abort()
