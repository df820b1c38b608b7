import gc
import ipaddress
import os
import random
import sys

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from support.browser import browser, page  # noqa: F401 (fixtures)

# For NumPy here and in the commands that tests start: spare threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or each of those commands would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# It also draws on constants of the modules imported so far, which vary with the order of tests.
providers._get_local_constants = lambda: providers._local_constants


def _refuse_other_hosts(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host
    if not _is_loopback(host):
        # Not an OSError, which the product would take for an outage and retry.
        raise RuntimeError(f"tests may reach only loopback, not {host}")


def _is_loopback(host):
    try:
        return host in (None, "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


sys.addaudithook(_refuse_other_hosts)


def pytest_collection_finish():
    """Spare the garbage collector from going over every module and test again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """Only a power cut would show the difference. Commands that tests start still wait."""
    monkeypatch.setattr("netcensus.state.store._PAID_SYNC", "OFF")


@pytest.fixture(autouse=True)
def _same_jitter():
    """The pauses before retries decide in which order requests are sent."""
    random.seed(0)


@pytest.fixture(autouse=True)
def _own_surroundings(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state"))
    for scheme in ("http", "https", "all"):
        monkeypatch.delenv(f"{scheme}_proxy", raising=False)
        monkeypatch.delenv(f"{scheme.upper()}_PROXY", raising=False)
