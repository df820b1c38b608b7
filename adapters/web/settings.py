"""The keys of every HTTP adapter."""

import re
from typing import Annotated, ClassVar, Literal, Self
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
    return url


def _header_name(name: str) -> str:
    if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
        raise ValueError("is not the name of an HTTP header")
    return name


def _header_text(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        raise ValueError("must be printable ASCII on one line")
    return text.lstrip()


ExactAddress = Annotated[str, AfterValidator(_address)]
Address = Annotated[ExactAddress, AfterValidator(lambda url: url.rstrip("/"))]
HeaderName = Annotated[str, AfterValidator(_header_name)]
HeaderText = Annotated[str, AfterValidator(_header_text)]


class SecretSource(Keys):
    env: str | None = Field(None, min_length=1, description="A variable that holds it.")
    file: JobPath | None = Field(None, description="A file that holds it.")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        names = list(type(self).model_fields)
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise ValueError(f"give exactly one of {', '.join(names[:-1])} and {names[-1]}")
        return self

    @property
    def label(self) -> str:
        return f"the token file {self.file}" if self.file else f"the variable {self.env}"


class OAuth(Keys):
    token_url: ExactAddress = Field(description="The service's token endpoint.")
    client_id: str | SecretSource = Field(description="The application's ID, or where it is.")
    client_secret: SecretSource | None = Field(None, description="Where its secret is.")
    refresh_token: SecretSource | None = Field(None, description="The refresh token's file.")
    scope: str | None = Field(None, description="The scopes to ask for, with spaces between.")
    client_auth: Literal["basic", "body"] = Field("basic", description="How the secret is sent.")

    @model_validator(mode="after")
    def _has_a_grant(self) -> Self:
        if not (self.client_secret or self.refresh_token):
            raise ValueError("give client_secret, refresh_token or both")
        if self.refresh_token and not self.refresh_token.file:
            raise ValueError(
                "refresh_token must be {file: PATH}, because the service may replace the token, "
                "and the new one must be saved"
            )
        return self


class TokenSource(SecretSource):
    oauth: OAuth | None = Field(default=None, description="How to get tokens through OAuth 2.")

    @property
    def label(self) -> str:
        if self.oauth is None:
            return super().label
        secret = self.oauth.refresh_token or self.oauth.client_secret
        assert secret is not None
        return f"the OAuth token obtained with {secret.file or secret.env}"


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
    shared: bool = Field(False, description="Whether all endpoints share this one limit.")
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
    patience: float | None = Field(
        None, ge=0, description="Seconds to keep retrying a service that is down."
    )
    max_wait: PositiveFloat | None = Field(None, description="Stop rather than wait longer.")
    max_reply_mb: PositiveFloat = Field(32, description="The largest reply, once decompressed.")
