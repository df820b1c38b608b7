"""The one place that opens and decodes a user's file. No error here quotes its content."""

import codecs
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ..contract import InputError

STANDARD_INPUT = Path("-")
LINE_LIMIT = 1 << 20
# No larger than LINE_LIMIT, so that only a line that spans two reads can be too long.
READ_SIZE = 1 << 20
# Stands for bytes that are not UTF-8. They do no harm in a comment or in a column that is not read.
UNREADABLE = "\ufffd"
SAVE_AS_UTF8 = 'Save it as UTF-8 (in Excel, "CSV UTF-8"), or convert it with iconv.'

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Without a mark, the zero bytes of the first characters give the encoding away.
_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook. Unpack it, or save it as CSV UTF-8",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save it as CSV UTF-8",
    b"SQLite format 3\0": "a SQLite database. Give a text file",
    b"PAR1\x15": "Parquet, which is read only as an uncompressed edge file on disk",
}


class Block(NamedTuple):
    """Whole lines in UTF-8, each ending in a line feed."""

    first_line: int
    data: bytes


class Span(NamedTuple):
    """Whole lines of a plain UTF-8 file, or row groups of a Parquet file."""

    start: int
    stop: int
    first_line: int = 1


def refusal(path: Path, line: int, problem: str) -> InputError:
    return InputError(f"{path}, line {line}: {problem}")


def read_text(path: Path, what: str, limit: int, *, strict: bool = True) -> str:
    """A small file's text, of at most `limit` bytes. `what` is, for example, "job file".

    Unless `strict`, the caller must refuse `UNREADABLE` wherever it matters.
    """
    data = bytearray()
    for piece in _pieces(path, what, strict=strict, line_limit=max(limit, LINE_LIMIT)):
        data += piece.data
        if len(data) > limit:
            raise InputError(
                f"{path} is larger than {limit:,} bytes, the limit for this {what}. "
                "Check that it is the right file."
            )
    return data.decode()


def read_blocks(path: Path, what: str, span: Span | None = None) -> Iterator[Block]:
    """A file of any size, a megabyte or so at a time. It may hold `UNREADABLE`."""
    for line, data in _pieces(path, what, span):
        yield Block(line, data if data.endswith(b"\n") else data + b"\n")


def is_plain_utf8(path: Path) -> bool:
    """Whether the file can be read from the start of any line."""
    with path.open("rb") as file:
        return _archive(file)[0] is None and _encoding(file.read(16), path, "file") == "utf-8"


def _pieces(
    path: Path,
    what: str,
    span: Span | None = None,
    *,
    strict: bool = False,
    line_limit: int = LINE_LIMIT,
) -> Iterator[Block]:
    line, rest = span.first_line if span else 1, b""
    try:
        for text in _decoded(path, what, span, strict):
            data = rest + text.encode(errors="surrogatepass")
            if len(data) > line_limit and data.find(b"\n", 0, line_limit + 1) < 0:
                problem = f"is longer than {line_limit:,} bytes. Check that it is the right file."
                raise refusal(path, line, f"the line {problem}")
            if (zero := data.find(b"\0")) >= 0:
                problem = f"this is binary data, not text. Save the {what} as UTF-8 text."
                raise refusal(path, line + data.count(b"\n", 0, zero), problem)
            end = data.rfind(b"\n") + 1
            if end:
                yield Block(line, data[:end])
                line += data.count(b"\n")
            rest = data[end:]
    except UnicodeDecodeError as error:
        raise refusal(
            path,
            line,
            f"this is not valid {error.encoding.upper()}: the file may be in a legacy code page. "
            + SAVE_AS_UTF8,
        ) from None
    except _Damaged:
        problem = "the archive is cut short or damaged. Download or compress it again."
        raise refusal(path, line, problem) from None
    except OSError as error:
        raise InputError(
            f"cannot read the {what} {path}: {error.strerror or error}. "
            "Check the path and its permissions."
        ) from None
    if rest := rest.removesuffix(b"\x1a"):  # the end-of-file mark of DOS tools
        yield Block(line, rest)


def _decoded(path: Path, what: str, span: Span | None, strict: bool) -> Iterator[str]:
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    decoder = None
    for data in _spanned(path, span) if span else _unpacked(path):
        if decoder is None:
            encoding = "utf-8" if span else _encoding(data, path, what)
            errors = "strict" if strict or encoding != "utf-8" else "replace"
            decoder = codecs.getincrementaldecoder(encoding)(errors)
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            # The good text goes first, so that the caller has counted up to the bad line.
            yield newlines.decode(error.object[: error.start].decode(error.encoding), final=True)
            raise
        # Files joined with `cat` have byte-order marks in the middle too.
        yield newlines.decode(text.replace("\ufeff", ""), final=not data)


def _encoding(start: bytes, path: Path, what: str) -> str:
    for magic, description in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InputError(f"the {what} {path} is {description}.")
    marked = (encoding for mark, encoding in _MARKS.items() if start.startswith(mark))
    zeros: Any = tuple(byte == 0 for byte in start[:4])
    return next(marked, None) or _ZEROS.get(zeros, "utf-8")


def _spanned(path: Path, span: Span) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(span.start)
        while data := file.read(min(READ_SIZE, span.stop - file.tell())):
            yield data
    yield b""


class _Damaged(Exception):
    """An archive that cannot be unpacked to its end."""


def _unpacked(path: Path) -> Iterator[bytes]:
    """The file's bytes, decompressed, and then one empty piece."""
    with ExitStack() as stack:
        file: Any = sys.stdin.buffer
        if path != STANDARD_INPUT:
            file = stack.enter_context(path.open("rb"))
        archive, errors = _archive(file)
        stream = file if archive is None else stack.enter_context(archive)
        try:
            while data := stream.read(READ_SIZE):
                yield data
        except errors:
            raise _Damaged from None
        yield b""


def _archive(file: io.BufferedReader) -> tuple[Any, tuple[type[Exception], ...]]:
    """A decompressing reader if the first bytes ask for one, and the errors that it raises."""
    start = file.peek(10)
    if start.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=file), (OSError, EOFError, zlib.error)
    if start.startswith(b"BZh") and start[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        import bz2

        return bz2.BZ2File(file), (OSError, EOFError)
    if start.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.LZMAFile(file), (lzma.LZMAError, EOFError, MemoryError)
    if start.startswith((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")):
        import pyarrow as pa

        return pa.CompressedInputStream(file, "zstd"), (OSError, pa.ArrowException)
    return None, ()
