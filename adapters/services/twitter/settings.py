"""The keys of a `twitter` source, and what its sample can and cannot reach."""

import re
import unicodedata
from typing import ClassVar, Self
from urllib.parse import unquote, urlsplit

from pydantic import Field, NonNegativeFloat, model_validator

from ...contract import InputError
from ...files.ids import read_ids
from ...web.settings import Address, HttpSettings

_ID = re.compile(r"0|[1-9][0-9]{0,18}")  # X answers "012" as "12", which would match nothing
_ID_RULE = "an X account ID is 1 to 19 digits with no leading zero, and is not the @name"
_OWN_DOMAINS = (".x.com", ".twitter.com")


def is_id(value: object) -> bool:
    return isinstance(value, str) and _ID.fullmatch(value) is not None


class TwitterSettings(HttpSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = HttpSettings.CHANGEABLE | {"price_per_record"}

    base_url: Address = Field("https://api.x.com", description="Where the API is, without /2.")
    price_per_record: NonNegativeFloat = Field(0.01, description="Money for each account returned.")

    @model_validator(mode="after")
    def _fits_x(self) -> Self:
        if self.group_sample or self.group_population:
            raise ValueError("X has no groups: leave out group_sample and group_population")
        if self.sample is None:
            raise ValueError(
                "X offers no way to draw accounts at random, so give source.sample, such as "
                "{ids_file: frame.txt}"
            )
        for given in map(str, self.sample.id_range or self.sample.seeds or ()):
            if not is_id(given):
                raise ValueError(f"sample holds {given[:40]!r}, but {_ID_RULE}")
        return self

    def check_ids_file(self) -> None:
        """One malformed ID would make X refuse the whole batch that it is in."""
        if self.sample and (path := self.sample.ids_file):
            for given in read_ids(path, self.sample.column).ids:
                if not is_id(given):
                    raise InputError(
                        f"{path} holds {given[:40]!r}, but {_ID_RULE}. Mend or remove that line."
                    )

    def is_own_host(self) -> bool:
        host = unicodedata.normalize("NFKC", unquote(urlsplit(self.base_url).hostname or ""))
        host = host.casefold().replace("\N{IDEOGRAPHIC FULL STOP}", ".").rstrip(".")
        return f".{host}".endswith(_OWN_DOMAINS)

    def left_out(self) -> str:
        """The accounts that the sample cannot give."""
        if self.sample and self.sample.id_range:
            return (
                "every account with another ID (IDs grow with time, so a range holds accounts of "
                "one age)"
            )
        if self.sample and self.sample.ids_file:
            return "every account that the file does not list"
        return "every account that cannot be reached from a seed through readable lists"
