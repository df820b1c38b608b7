"""Past a limit comes a refusal, in a process that has too little memory for the whole input."""

import gzip
import json
import subprocess
import sys

import pytest

CAPPED = """
import json, re, resource, sys
from pathlib import Path
from netcensus.adapters.contract import Kind, NetcensusError
from netcensus.adapters.files.edges import EdgeReader
from netcensus.adapters.files.ids import read_ids
from netcensus.adapters.web.secret_files import read_token
from netcensus.adapters.web.settings import TokenSource
from netcensus.crawler.job.model import Job
from netcensus.crawler.engine.status import read_result

readers = {
    ".csv": lambda path: list(EdgeReader(path, Kind.DIRECTED)),
    ".ids": read_ids,
    ".token": lambda path: read_token(TokenSource(file=path)),
    ".yaml": Job.load,
    ".json": read_result,
}
in_use = int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (in_use + (256 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
said = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        readers[path.suffix](path)
    except (NetcensusError, MemoryError) as error:
        said[path.name] = repr(error)
print(json.dumps(said))
"""


def gigabytes(piece, start=b""):
    return gzip.compress(start) + gzip.compress(piece * ((1 << 20) // len(piece))) * 2048


ENDLESS = gigabytes(b"7")
LAUGHS = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
MERGES = "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n}, ' * 9}]}}\n" for n in range(12))
CASES = {
    "line.csv": (ENDLESS, "line 1: the line is longer than 1,048,576 bytes"),
    "quote.csv": (gigabytes(b"x" * 999 + b"\n", b'from,to\n1,"'), "a quote opens here"),
    "line.ids": (ENDLESS, "the line is longer than"),
    "line.token": (ENDLESS, "the line is longer than"),
    "size.token": (gigabytes(b"a\n"), "larger than 65,536 bytes"),
    "line.json": (ENDLESS, "longer than 33,554,432 bytes"),
    "deep.json": (b"[" * 500_000, "nested too deep"),
    "line.yaml": (ENDLESS, "the line is longer than"),
    "size.yaml": (gigabytes(b"# a\n"), "larger than 1,048,576 bytes"),
    "deep.yaml": (b"a: " + b"[" * 500_000, "nested more than 32 deep"),
    "values.yaml": (b"a:\n" + b"-\n" * 500_000, "more than 50,000 keys and values"),
    "laughs.yaml": (f"a0: &a0 x\n{LAUGHS}".encode(), "Use fewer aliases"),
    "merges.yaml": (f"a0: &a0 {{x: y}}\n{MERGES}".encode(), "Use fewer aliases"),
    "text.yaml": (f"a: &a {'x' * 200_000}\nb: [{'*a,' * 3000}]".encode(), "Use fewer aliases"),
    "digits.yaml": (f"a: &a [1{',000' * 3000}]\nb: [{'*a,' * 3000}]".encode(), "fewer aliases"),
}


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces the memory cap")
    folder = tmp_path_factory.mktemp("limits")
    for name, (data, _) in CASES.items():
        (folder / name).write_bytes(data)
    return json.loads(subprocess.check_output([sys.executable, "-c", CAPPED, folder]))


@pytest.mark.parametrize("name", CASES)
def test_a_limit_is_named(said, name):
    assert CASES[name][1] in said[name]
