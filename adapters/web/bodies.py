"""Reads a reply's body within stated limits."""

import json
import zlib
from typing import Any

import httpx

DEEPEST_NESTING = 100
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32


class OverLimit(Exception):
    """Asking again would bring the same reply."""


async def read_body(response: httpx.Response, megabytes: float) -> bytes:
    """httpx would inflate each chunk whole, and a chunk can grow a thousandfold."""
    limit = int(megabytes * 2**20)
    packed = response.headers.get("content-encoding", "").lower() in ("gzip", "x-gzip", "deflate")
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB) if packed else None
    body, received = bytearray(), 0
    async for chunk in response.aiter_raw():
        received += len(chunk)
        body += inflater.decompress(chunk, limit + 1 - len(body)) if inflater else chunk
        if max(len(body), received) > limit:
            raise OverLimit(
                f"the reply is larger than {megabytes:g} MB. "
                "Ask for smaller pages, or raise source.max_reply_mb"
            )
    return bytes(body)


def parse_json(content: bytes) -> tuple[Any, bool]:
    """The body, and whether it was JSON at all. Integers of any size stay exact."""
    too_deep = f"the reply is nested more than {DEEPEST_NESTING} levels deep"
    try:
        body = json.loads(content)
    except RecursionError:
        raise OverLimit(too_deep) from None
    except ValueError:
        return None, False
    if content.count(b"[") + content.count(b"{") > DEEPEST_NESTING and _is_too_deep(body):
        raise OverLimit(too_deep)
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
