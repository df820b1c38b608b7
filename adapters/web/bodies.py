"""Reads a reply's body within stated limits."""

import json
import sys
import zlib
from typing import Any

import httpx

DEEPEST_NESTING = 100
# Parsed, the three bytes of `{},` take seventy, so a reply's size alone does not bound memory.
MOST_CONTAINERS = 1_000_000
MOST_VALUES = 3_000_000
MOST_ENCODINGS = 3
_INFLATABLE = ("gzip", "x-gzip", "deflate")
_UNREADABLE = ("br", "zstd", "compress", "x-compress")
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_BARE_DEFLATE = -zlib.MAX_WBITS
_TOO_DEEP = f"the reply is nested more than {DEEPEST_NESTING} levels deep"


class OverLimit(Exception):
    """Asking again would bring the same reply."""


async def read_body(response: httpx.Response, megabytes: float) -> bytes:
    """httpx would inflate each chunk whole, and a chunk can grow a thousandfold."""
    limit = int(megabytes * 2**20)
    encodings = _encodings(response.headers.get("content-encoding", ""))
    received = bytearray()
    async for chunk in response.aiter_raw():
        received += chunk
        if len(received) > limit:
            break
    body = bytes(received)
    while encodings and 0 < len(body) <= limit:
        body = _inflated(body, encodings.pop(), limit + 1)
    if len(body) > limit:
        raise OverLimit(
            f"the reply is larger than {megabytes:g} MB. "
            "Ask for smaller pages, or raise source.max_reply_mb"
        )
    return body


def _encodings(header: str) -> list[str]:
    """In the order of applying. Words that name no compression, such as `utf-8`, do occur."""
    names = [name.strip() for name in header.lower().split(",")] if header else []
    if unreadable := next((name for name in names if name in _UNREADABLE), None):
        raise OverLimit(
            f"the reply is compressed with {unreadable}, and only gzip and deflate can be read. "
            "Leave Accept-Encoding out of source.headers, or set it to identity"
        )
    names = [name for name in names if name in _INFLATABLE]
    if len(names) > MOST_ENCODINGS:
        raise OverLimit(f"the reply is compressed more than {MOST_ENCODINGS} times over")
    return names


def _inflated(packed: bytes, encoding: str, most: int) -> bytes:
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        body = inflater.decompress(packed, most)
    except zlib.error:
        if encoding != "deflate":
            raise
        inflater = zlib.decompressobj(_BARE_DEFLATE)  # some servers leave out zlib's wrapper
        body = inflater.decompress(packed, most)
    if len(body) < most and not inflater.eof:
        raise zlib.error("the compressed reply is cut short")
    return body


def parse_json(content: bytes) -> tuple[Any, bool]:
    """The body, and whether it was JSON at all. Long integers stay exact."""
    containers = content.count(b"[") + content.count(b"{")
    if containers > MOST_CONTAINERS or (
        len(content) > MOST_VALUES and content.count(b",") > MOST_VALUES
    ):
        raise OverLimit(
            f"the reply holds more than {MOST_VALUES:,} values, or {MOST_CONTAINERS:,} lists and "
            "objects. Ask for smaller pages"
        )
    try:
        body = json.loads(content)
    except RecursionError:
        raise OverLimit(_TOO_DEEP) from None
    except (json.JSONDecodeError, UnicodeError):
        return None, False
    except ValueError:
        digits = sys.get_int_max_str_digits()
        raise OverLimit(f"the reply holds a number of more than {digits:,} digits") from None
    if containers > DEEPEST_NESTING and _is_too_deep(body):
        raise OverLimit(_TOO_DEEP)
    return body, True


def _is_too_deep(body: Any) -> bool:
    level = [body] if isinstance(body, dict | list) else []
    for _ in range(DEEPEST_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if type(child) in (dict, list)
        ]
        if not level:
            return False
    return True
