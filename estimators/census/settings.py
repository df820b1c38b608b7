"""The keys of `census`."""

from typing import ClassVar

from pydantic import Field

from ..base import MethodSettings


class CensusSettings(MethodSettings):
    CHANGEABLE: ClassVar[frozenset[str]] = MethodSettings.CHANGEABLE | {"precision"}

    precision: float | None = Field(
        None, gt=0, lt=1, description="Stop once the intervals are within this share of the counts."
    )
