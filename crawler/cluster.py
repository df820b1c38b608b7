"""A connection to Dask, for work that is spread over processes or machines."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from ..adapters.contract import InputError

if TYPE_CHECKING:
    from distributed import Client

LOCAL = "local"
_CONNECT_SECONDS = 10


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
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        yield _start(stack) if scheduler == LOCAL else _join(scheduler, stack)


def _start(stack: ExitStack) -> "Client":
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=CPU_COUNT,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,  # pyright: ignore[reportArgumentType]
        # Without a dashboard, the scheduler would still serve HTTP on port 8787.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
        memory_limit=0,
        local_directory=stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)),
        preload=[__name__],
    )
    stack.enter_context(cluster)
    return stack.enter_context(Client(cluster, set_as_default=False))


def dask_setup(worker: object) -> None:
    """Dask calls this in each local worker. Ctrl-C is for the parent, which then closes them."""
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)


def _join(address: str, stack: ExitStack) -> "Client":
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}). Give an address such as "
            f"tcp://127.0.0.1:8786, or `{LOCAL}` to start workers on this machine."
        ) from error
    stack.enter_context(client)
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"the Dask scheduler at {address} has no workers. Start one with: dask worker {address}"
        ) from error
    return client
