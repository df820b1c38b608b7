"""The entry point: it turns the ways a command can end into exit statuses."""

import atexit
import gc
import sys

from ...adapters.contract import Blocked, NetcensusError
from .signals import signals
from .standard_streams import prepare_streams

BAD_INPUT = 2
BLOCKED = 3


def main() -> None:
    signals.install()
    prepare_streams()
    # Going over the libraries' objects, as they load and again on exit, slows a short command.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Imported only now, so that Ctrl-C is clean from the first moment.
    from .app import app

    try:
        app(prog_name="netcensus")
    except NetcensusError as error:
        from .terminal import complain

        label, status = ("Blocked", BLOCKED) if isinstance(error, Blocked) else ("Error", BAD_INPUT)
        complain(label, str(error))
        sys.exit(status)
