"""Addresses in which IDs and cursors stay data, and links read from a reply."""

import re
from collections.abc import Iterable
from urllib.parse import quote, urlencode

import httpx

_ORIGIN = re.compile(r"^https?://([^/?#]*?)(?::80|:443)?(?=[/?#]|$)", re.IGNORECASE)
_LINK = re.compile(r'<([^<>]*)>((?:"[^"]*"|[^,"<])*)')
_LINK_PARAMETER = re.compile(r';\s*([^\s;=]+)\s*=\s*(?:"([^"]*)"|([^\s;]*))')


def segment(value: str) -> str:
    """A value as one segment of a path."""
    # Bare dots would be resolved as a step up the path.
    return value.replace(".", "%2E") if value in (".", "..") else quote(value, safe="")


def build_url(base: str, path: str, query: Iterable[tuple[str, str | int]] = ()) -> httpx.URL:
    """`path` is already quoted; the query is quoted here."""
    encoded = urlencode(list(query), safe=",", quote_via=quote)
    joint = "&" if "?" in path else "?"
    return httpx.URL(base + path + (joint + encoded if encoded else ""))


def origin(url: httpx.URL) -> tuple[str, bytes]:
    return url.scheme, url.netloc


def resolve(url: httpx.URL, reference: str) -> httpx.URL | None:
    """Where a link or redirect leads, or None if that is another origin or no address at all."""
    try:
        target = url.join(reference)
    except (httpx.InvalidURL, ValueError):
        return None
    return target if origin(target) == origin(url) and not target.userinfo else None


def resolve_link(url: httpx.URL, reference: str) -> httpx.URL | None:
    """As `resolve`, under the scheme of `url`: an API behind a TLS proxy often writes `http://`."""
    rebased = _ORIGIN.sub(rf"{url.scheme}://\1", reference)
    return resolve(url, reference) or resolve(url, rebased)


def next_link(header: str) -> str | None:
    """The `next` target of a Link header. httpx's own parser misreads lists of relations."""
    for target, parameters in _LINK.findall(header):
        relations = (
            quoted or bare
            for name, quoted, bare in _LINK_PARAMETER.findall(parameters)
            if name.lower() == "rel"
        )
        if "next" in next(relations, "").lower().split():
            return target.strip()
    return None
