"""The keys that every `source:` shares."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PositiveInt,
    ValidationInfo,
    model_validator,
)

from .contract import InputError


def _beside_job(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    return (folder / path.expanduser()).absolute()


JobPath = Annotated[Path, AfterValidator(_beside_job)]


class Keys(BaseModel):
    """A block of a job. An unknown key is an error, and an ID typed as a number is text."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )


class Sample(Keys):
    id_range: tuple[int, int] | None = Field(None, description="Lowest and highest ID, inclusive.")
    ids_file: JobPath | None = Field(None, description="A file with one ID a line.")
    column: str | None = Field(
        None, min_length=1, description="The column of ids_file, by name or number from 1."
    )
    seeds: tuple[str, ...] | None = Field(None, min_length=1, description="Accounts to start from.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.id_range, self.ids_file, self.seeds)) != 1:
            raise ValueError("give exactly one of id_range, ids_file and seeds")
        if self.column and not self.ids_file:
            raise ValueError("column chooses a column of ids_file. Give that file, or remove it")
        if self.id_range and not 0 <= self.id_range[1] - self.id_range[0] < 2**64:
            raise ValueError("id_range must be [lowest, highest], and span less than 2^64")
        return self


class SourceSettings(Keys):
    # Keys that may change between runs. They are never stored, so they may also hold secrets.
    CHANGEABLE: ClassVar[frozenset[str]] = frozenset()

    adapter: str

    def identity(self) -> dict[str, Any]:
        """The keys that say which network this is, with each file named by its content."""
        # Defaults are left out, so that a key added by a later version changes no identity.
        return by_content(self.model_dump(exclude=set(self.CHANGEABLE), exclude_defaults=True))


class SampledSettings(SourceSettings):
    """A source whose uniform accounts the job may describe."""

    sample: Sample | None = Field(None, description="Where uniform accounts come from.")
    population: PositiveInt | None = Field(None, description="Live accounts in the frame.")
    group_sample: Sample | None = Field(None, description="Where uniform groups come from.")
    group_population: PositiveInt | None = Field(None, description="Live groups in the frame.")
    edges: PositiveInt | None = Field(None, description="The number of edges, if it is known.")


def by_content(value: Any) -> Any:
    if isinstance(value, Path):
        try:
            with value.open("rb") as file:
                return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()[:16]
        except OSError as error:
            raise InputError(f"cannot read {value}: {error.strerror}") from None
    if isinstance(value, dict):
        return {key: by_content(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [by_content(item) for item in value]
    return value
