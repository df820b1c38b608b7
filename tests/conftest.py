import gc
import ipaddress
import os
import sys
from collections import defaultdict
from itertools import count

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from support.browser import browser, page  # noqa: F401 (fixtures)
from support.chance import repeat_chance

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


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run every case of the costly tests")


def pytest_collection_modifyitems(config, items):
    """A plain run leaves out tests marked `thorough`, but for `one_in` so many of their cases."""
    if config.getoption("--thorough"):
        return
    numbers, left_out = defaultdict(count), []
    for item in items:
        if mark := item.get_closest_marker("thorough"):
            number, one_in = next(numbers[item.function]), mark.kwargs.get("one_in")
            if not one_in or number % one_in != mark.kwargs.get("first", 0):
                left_out.append(item)
    config.hook.pytest_deselected(items=left_out)
    unwanted = set(left_out)
    items[:] = [item for item in items if item not in unwanted]


def pytest_collection_finish():
    """Spare the garbage collector from going over every module and test again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(tryfirst=True)
def pytest_fixture_setup(fixturedef):
    """By its own name, since any of the tests that share a fixture may be the first to need it."""
    repeat_chance(fixturedef.argname)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call():
    repeat_chance(0)


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """Only a power cut would show the difference. Commands that tests start still wait."""
    monkeypatch.setattr("netcensus.state.store._PAID_SYNC", "OFF")


@pytest.fixture(autouse=True)
def _own_surroundings(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state"))
    for scheme in ("http", "https", "all"):
        monkeypatch.delenv(f"{scheme}_proxy", raising=False)
        monkeypatch.delenv(f"{scheme.upper()}_PROXY", raising=False)
