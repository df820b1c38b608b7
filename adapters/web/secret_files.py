"""Reads a token or a client's secret from the variable or file that the job names."""

import os

from ..contract import Blocked, InputError
from ..files.text import read_text
from .settings import SecretSource

_LONGEST_FILE = 64 * 1024


def read_token(source: SecretSource, what: str = "token") -> str:
    if source.file is not None:
        try:
            token = _token_in(read_text(source.file, "token file", _LONGEST_FILE, strict=False))
        except InputError as error:
            raise Blocked(str(error)) from None
    else:
        token = os.environ.get(source.env or "", "").strip()
    if not token:
        state = "empty" if source.file else "not set"
        raise Blocked(f"{source.label} is {state}: put the {what} in it")
    if not (token.isascii() and token.isprintable()):
        raise Blocked(f"{source.label} must hold the {what} alone, as one line of ASCII")
    return token


def _token_in(text: str) -> str:
    """Without comments, and without the quotes that `echo` leaves on Windows."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    is_alone = len(lines) == 1 and " " not in lines[0]  # then even a leading # is the token's
    token = "\n".join(line for line in lines if is_alone or not line.startswith("#"))
    is_quoted = len(token) > 1 and token[0] == token[-1] and token[0] in "\"'"
    return token[1:-1] if is_quoted else token
