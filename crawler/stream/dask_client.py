"""A connection to Dask, for work that is spread over processes or machines."""

import asyncio
import logging
import signal
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from ...adapters.contract import InputError

if TYPE_CHECKING:
    from distributed import Client

LOCAL = "local"
_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30
_SILENT = logging.CRITICAL + 1  # closing amid work is logged as critical


@contextmanager
def connected(scheduler: str) -> Iterator["Client"]:
    """A client of the scheduler at an address, or of worker processes started here for `local`."""
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'netcensus[dask]'"
        ) from error

    with ExitStack() as stack:
        # Failures reach the caller as exceptions, so Dask's own account of them is noise.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(_SILENT)
        yield _start(stack) if scheduler == LOCAL else _join(scheduler, stack)


def _start(stack: ExitStack) -> "Client":
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    scratch = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
    with _deaf_to_ctrl_c():
        cluster = LocalCluster(
            n_workers=CPU_COUNT,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,  # pyright: ignore[reportArgumentType]
            # Even without a dashboard it serves its health, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=_SILENT,
            memory_limit=0,
            local_directory=scratch,
        )
        stack.enter_context(cluster)
        return stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers started here inherit this. A terminal signals them too, but we close them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _join(address: str, stack: ExitStack) -> "Client":
    from distributed import Client

    try:
        # A Client that fails to connect hangs when it is collected, so ask without one first.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({str(error) or 'silence'}). Give an "
            f"address such as tcp://127.0.0.1:8786, or `{LOCAL}` to start workers on this machine."
        ) from error
    stack.enter_context(client)
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"the Dask scheduler at {address} has no workers. Start one with: dask worker {address}"
        ) from error
    return client


async def _greet(address: str) -> None:
    from distributed import Security
    from distributed.comm.core import connect

    if not address.rpartition("/")[2].partition(":")[0]:
        raise ValueError("it names no host")
    security = Security().get_connection_args("client")
    connecting = connect(address, timeout=_CONNECT_SECONDS, **security)
    await (await asyncio.wait_for(connecting, 2 * _CONNECT_SECONDS)).close()
