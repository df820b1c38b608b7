"""The keys of every HTTP adapter."""

import re
from typing import Annotated, ClassVar, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, model_validator

from ..settings import JobPath, Keys, SampledSettings


def _address(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        raise ValueError("must be an address such as https://example.org/api") from None
    if not usable or not url.isprintable() or " " in url:
        raise ValueError("must be an address such as https://example.org/api")
    if "@" in parts.netloc or "?" in url or "#" in url:
        raise ValueError("must hold no password, query or fragment; a token goes in `credentials`")
    return url.rstrip("/")


def _header_name(name: str) -> str:
    if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
        raise ValueError("is not the name of an HTTP header")
    return name


def _header_text(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        raise ValueError("must be printable ASCII on one line")
    return text.lstrip()


Address = Annotated[str, AfterValidator(_address)]
HeaderName = Annotated[str, AfterValidator(_header_name)]
HeaderText = Annotated[str, AfterValidator(_header_text)]


class TokenSource(Keys):
    env: str | None = Field(None, min_length=1, description="A variable that holds the token.")
    file: JobPath | None = Field(None, description="A file that holds the token.")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give exactly one of env and file")
        return self


class Auth(Keys):
    header: HeaderName = Field("Authorization", description="The header that carries the token.")
    prefix: HeaderText | None = Field(None, description="Text before the token.")
    query: str | None = Field(None, min_length=1, description="A query parameter, instead.")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.query and (self.prefix or self.header != "Authorization"):
            raise ValueError("give either query, or header and prefix")
        return self

    def header_value(self, token: str) -> str:
        usual = "Bearer " if self.header.lower() == "authorization" else ""
        return (usual if self.prefix is None else self.prefix) + token


class Rate(Keys):
    requests: PositiveInt = Field(description="Requests allowed in any window.")
    per: PositiveFloat = Field(description="The window's length in seconds.")
    shared: bool = Field(False, description="Whether all endpoints draw on one window.")
    response_seconds: PositiveFloat | None = Field(
        default=None, description="The most that response times may add up to in any minute."
    )


class HttpSettings(SampledSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = frozenset(
        {"base_url", "credentials", "auth", "headers", "rate", "concurrency", "timeout"}
        | {"patience", "max_wait", "max_reply_mb"}
    )

    base_url: Address = Field(description="Where the API is.")
    credentials: tuple[TokenSource, ...] = Field((), description="Where the tokens are.")
    auth: Auth = Field(Auth.model_validate({}), description="How a token is sent.")
    headers: dict[HeaderName, HeaderText] = Field({}, description="Sent with every request.")
    rate: Rate | None = Field(None, description="The limit for each credential and endpoint.")
    concurrency: int = Field(8, ge=1, le=1000, description="Requests in flight at most.")
    timeout: PositiveFloat = Field(30, description="Seconds for a whole reply.")
    patience: float | None = Field(None, ge=0, description="Seconds to probe a failing service.")
    max_wait: PositiveFloat | None = Field(None, description="Stop rather than wait longer.")
    max_reply_mb: PositiveFloat = Field(32, description="The largest reply, once decompressed.")
