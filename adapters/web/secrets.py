"""Keeps tokens out of what is shown, logged or stored. Services do echo them."""

import json
from urllib.parse import quote, quote_plus, unquote_plus

import httpx

_EXCERPT = 240
_DISTINCTIVE = 8  # a shorter token may turn up in honest data by chance


class Secrets:
    def __init__(self, query_parameter: str | None) -> None:
        self._parameter = query_parameter
        self._spellings: list[str] = []

    def add(self, token: str) -> None:
        escaped = json.dumps(token)[1:-1]
        spellings = {token, quote(token), quote(token, safe=""), quote_plus(token), escaped}
        self._spellings = sorted({*self._spellings, *spellings}, key=len, reverse=True)

    def scrub(self, text: str) -> str:
        for spelling in self._spellings:
            text = text.replace(spelling, "[token]")
        return text

    def excerpt(self, text: str) -> str:
        """The start of a service's text, fit for a terminal."""
        text = self.scrub(text)  # first, or the cut could leave half a token
        shown = "".join(letter if letter.isprintable() else "?" for letter in text[:_EXCERPT])
        return shown + "..." * (len(text) > _EXCERPT)

    def appear_in(self, text: str) -> bool:
        return any(len(word) >= _DISTINCTIVE and word in text for word in self._spellings)

    def strip(self, url: httpx.URL) -> httpx.URL:
        """The address without the parameters that carry a token, and otherwise as it was."""
        kept = [
            pair
            for pair in url.query.decode().split("&")
            if unquote_plus(pair.partition("=")[0]) != self._parameter and not self.appear_in(pair)
        ]
        return url.copy_with(query="&".join(kept).encode() or None, fragment=None)
