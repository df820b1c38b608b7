import bz2
import gzip
import lzma
import subprocess
import sys

import pyarrow as pa
import pytest

from netcensus import InputError
from netcensus.adapters.files import text
from netcensus.adapters.files.text import LINE_LIMIT, read_blocks, read_text

CONTENT = "name: Zoë\nseed: 1\nlast"
PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: pa.compress(data, "zstd", asbytes=True),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_newlines_across_reads(path, monkeypatch, encoding, mark, newline):
    monkeypatch.setattr(text, "READ_SIZE", 5)
    path.write_bytes((mark + CONTENT.replace("\n", newline)).encode(encoding))
    assert read_text(path, "job file", 100) == CONTENT


@pytest.mark.parametrize("pack", PACKERS)
def test_archives_are_known_by_content_and_read_to_their_last_member(path, pack):
    path.write_bytes(pack(CONTENT.encode()) * 2)
    assert read_text(path, "job file", 100) == CONTENT * 2


@pytest.mark.parametrize("pack", PACKERS)
def test_a_truncated_archive_is_refused(path, pack):
    path.write_bytes(pack("".join(f"{n}\n" for n in range(5000)).encode())[:-20])
    with pytest.raises(InputError, match=r"line \d+: the archive is cut short"):
        list(read_blocks(path, "edge file"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("secret\r\nsecret\rsecrét\n".encode("cp1252"), "line 3: .*code page"),
        ("secret\nsecret".encode("utf-16")[:-1], "line 2: .*not valid UTF-16"),
        (b"secret\nsec\0ret", "line 2: this is binary"),
        (b"PK\x03\x04secret", "Excel workbook"),
        (b"secret\n" * 20, "larger than 100 bytes"),
    ],
)
def test_refusals_name_the_cause_but_not_the_content(path, data, message):
    path.write_bytes(data)
    with pytest.raises(InputError, match=message) as refusal:
        read_text(path, "token file", 100)
    assert "secr" not in str(refusal.value).replace(str(path), "")


def test_an_endless_line_is_refused(path):
    path.write_bytes(gzip.compress(b"1 2\n" + b"3" * (LINE_LIMIT + 1) + b"\n"))
    with pytest.raises(InputError, match="line 2: the line is longer"):
        list(read_blocks(path, "edge file"))


def test_a_missing_file_and_a_folder_are_refused(path):
    for wrong in (path, path.parent):
        with pytest.raises(InputError, match="cannot read the job file"):
            read_text(wrong, "job file", 100)


def test_small_files_load_nothing_heavy(path):
    path.write_text("seed: 1")
    code = (
        "import sys, pathlib, netcensus.adapters.files.ids;"
        "from netcensus.adapters.files.text import read_text;"
        "read_text(pathlib.Path(sys.argv[1]), 'job file', 99);"
        "print({'numpy', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "set()\n"
