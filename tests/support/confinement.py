"""Hardships for a command's process, to be passed to `run_command` as `confine`."""

import ctypes
import os
import resource
import sys
from functools import partial
from pathlib import Path

import pytest

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="confines a process as Linux does")

_CAPABILITIES_VERSION_3 = 0x20080522


def disk_with_room_for(size):
    """No file can grow past this many bytes."""
    return partial(_cap_files, size)


def _cap_files(size):
    sys.dont_write_bytecode = True  # Python would keep half of a .pyc, and fail on it ever after
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def memory_to_spare(megabytes):
    """Beyond what the loaded libraries take."""
    return partial(_cap_memory, megabytes * 2**20)


def _cap_memory(spare):
    cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + spare
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))


def no_privileges():
    """Makes file permissions bind root too. It stays the files' owner, so it can still import."""
    if os.geteuid() == 0:
        header, none = (ctypes.c_uint32 * 2)(_CAPABILITIES_VERSION_3, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0
