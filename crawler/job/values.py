"""Reads each value of a job as the type that its key calls for."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from ...adapters.files.head import ROUNDED
from ..views.suggestions import choices
from .errors import Key, Mistake, cure
from .reading import MAX_DEPTH, Bare, Thousands

ModelT = TypeVar("ModelT", bound=BaseModel)

_NULLS = ("", "~", "null", "Null", "NULL")
_TRUTHS = {"true": True, "false": False}
_GROUPED = r"[1-9]\d{0,2}(?:[,'\u2019 \u00a0\u202f]\d{3})+"
_NUMBER = re.compile(
    rf"[-+]?(?:(?:{_GROUPED}|[1-9]\d*(?:_\d+)*|0)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{{1,2}})?", re.ASCII
)
_LONGEST_NUMBER = 100
_LONG_ID = 10**11  # from here on, a spreadsheet shows and saves a number rounded
_NO_TOKENS = "a job never holds a token, only where to find it: [{env: VARIABLE}] or [{file: PATH}]"
_NO_SECRETS = "a job never holds a secret, only its place: {env: VARIABLE} or {file: PATH}"
_OAUTH_SECRETS = ("client_secret", "refresh_token")


def validate(model: type[ModelT], block: Any, key: Key, folder: Path) -> ModelT:
    """The block as this model. Raises the first `Mistake` in it."""
    values = _read(block, [model], key)
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        errors = error.errors()
        # Of a union's complaints, the one that got furthest is about what was meant.
        rivals = [item for item in errors if item["loc"][:1] == errors[0]["loc"][:1]]
        found = max(rivals, key=lambda item: len(_key_in(values, item)))
        place = (*key, *_key_in(values, found))
        if "credentials" in place and isinstance(found["input"], str):
            if "oauth" not in place:
                raise Mistake(place, _NO_TOKENS) from None
            if place[-1] in _OAUTH_SECRETS:
                raise Mistake(place, _NO_SECRETS) from None
        raise Mistake(place, cure(found)) from None


def refuse_unknown_keys(block: Mapping[Any, Any], known: Sequence[str], key: Key) -> None:
    for name in block:
        if name in known:
            continue
        if re.match(r"\w+[:=]", str(name)):
            raise Mistake(key, "write `key: value`, with a space after the colon")
        if "oauth" in key:  # the unknown key is not shown, since it may be a pasted secret
            raise Mistake(key, f"holds an unknown key. The keys here are {', '.join(known)}")
        if "credentials" in key:
            raise Mistake(key, _NO_TOKENS)
        raise Mistake((*key, str(name)), f"unknown key. {choices(name, known, 'keys here')}")


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, Bare) and value in _NULLS)


def number(text: str, key: Key, whole: bool) -> int | float:
    """A number as people type it: 10000, 10_000, 10,000 or 1e4."""
    text = text.strip()
    if re.fullmatch(r"0\d+", text):
        raise Mistake(key, "a number cannot start with 0. Write it without zeros in front")
    if whole and re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text):
        raise Mistake(key, "the point may mark thousands or a fraction. Write digits alone")
    if len(text) > _LONGEST_NUMBER or not _NUMBER.fullmatch(text):
        raise Mistake(key, cure({"type": "int_type" if whole else "float_type"}))
    value = Decimal(re.sub(r"[^-+.\deE]", "", text))
    return int(value) if value == value.to_integral_value() else float(value)


def _read(value: Any, annotations: Sequence[Any], key: Key) -> Any:
    if len(key) > MAX_DEPTH:  # a mapping from Python may hold itself
        raise Mistake(key[:2], f"blocks are nested more than {MAX_DEPTH} deep. Flatten them")
    types = [option for annotation in annotations for option in _options(annotation)]
    if isinstance(value, Mapping):
        return _block(value, types, key)
    if isinstance(value, list | tuple):
        items = _regrouped(value, types, key)
        return [_read(item, _item_types(types), (*key, at)) for at, item in enumerate(items)]
    # Some keys take a lone value in place of a list of them.
    lone = [option for item in _item_types(types) for option in _options(item)]
    return _scalar(value, [*types, *lone], key)


def _options(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _options(arguments[0])
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _options(argument)
    elif origin is Literal:
        yield from (type(argument) for argument in arguments)
    elif annotation is Path or _is_a(annotation, StrEnum):
        yield from (str, annotation)
    else:
        yield annotation


def _is_a(annotation: Any, base: type) -> bool:
    found = get_origin(annotation) or annotation
    return isinstance(found, type) and issubclass(found, base)


def _item_types(types: Sequence[Any]) -> list[Any]:
    lists = (option for option in types if not _is_a(option, Mapping))
    return [item for option in lists for item in get_args(option) if item is not ...]


def _block(block: Mapping[Any, Any], types: Sequence[Any], key: Key) -> dict[Any, Any]:
    models = [option for option in types if _is_a(option, BaseModel)]
    free = [item for option in types if _is_a(option, Mapping) for item in get_args(option)[1:]]
    fields: dict[str, list[Any]] = {}
    for model in models:
        for name, field in model.model_fields.items():
            fields.setdefault(field.alias or name, []).append(field.annotation)
    if models and not free and all(model.model_config.get("extra") == "forbid" for model in models):
        refuse_unknown_keys(block, list(fields), key)
    return {
        name: _read(value, fields.get(name, free), (*key, str(name)))
        for name, value in block.items()
    }


def _regrouped(items: Sequence[Any], types: Sequence[Any], key: Key) -> Sequence[Any]:
    """Puts `[1, 10,000]` together again where the list's fixed length proves what was meant."""
    cut = [item for item in items if isinstance(item, Thousands)]
    if not cut:
        return items
    joined: list[Any] = []
    for item in items:
        joined.append(Bare(f"{joined.pop()},{item}") if isinstance(item, Thousands) else item)
    shapes = [get_args(option) for option in types if get_origin(option) is tuple]
    lengths = {len(shape) for shape in shapes if ... not in shape}
    if len(joined) in lengths:
        return joined
    if len(items) in lengths and not any(item.startswith("0") for item in cut):
        return items
    raise Mistake(
        key,
        "a comma here could separate two entries or mark thousands. Put a space after each "
        "comma, and write numbers without any",
    )


def _scalar(value: Any, types: Sequence[Any], key: Key) -> Any:
    if is_null(value) and value == "":
        raise Mistake(key, "has no value. Give one, or remove the key")
    if is_null(value) and (NoneType in types or str not in types):
        return None
    if _is_rounded_id(value, key):
        raise Mistake(
            key, "is an ID that a spreadsheet or a float has rounded. Write all its digits"
        )
    numeric = (int in types or float in types) and str not in types
    if isinstance(value, bool) and numeric and bool not in types:
        raise Mistake(key, "must be a number, not true or false")
    if isinstance(value, float) and str in types and float not in types:
        raise Mistake(key, "must be text: a float may have lost digits")
    if not isinstance(value, str):
        return value
    if Path in types and os.path.expanduser(value).startswith("~"):  # noqa: PTH111 (Path's raises)
        raise Mistake(key, "starts with ~, but names no user's home. Write the whole path")
    if isinstance(value, Bare):
        meant = _evident(value)
        if not types or Any in types or type(meant) in types:
            return meant
    return number(value, key, whole=float not in types) if numeric else str(value)


def _is_rounded_id(value: Any, key: Key) -> bool:
    text = value.strip() if isinstance(value, str) else ""
    if "seeds" in key[-2:]:
        return bool(re.match(ROUNDED, text))
    if "id_range" not in key[-2:]:
        return False
    # 5e6, 1.1e9 and 1e12 are bounds that someone chose.
    if isinstance(value, float):
        return abs(value) > 2**53
    return bool(re.match(ROUNDED, text)) and float(text.replace(",", ".")) >= _LONG_ID


def _evident(text: str) -> Any:
    """The value of a bare word, where writing it down again gives the same word."""
    if re.fullmatch(rf"0|-?[1-9][0-9]{{0,{_LONGEST_NUMBER}}}", text):
        return int(text)
    if re.fullmatch(r"-?[0-9]+\.[0-9]+", text) and repr(float(text)) == text:
        return float(text)
    return _TRUTHS.get(text, str(text))


def _key_in(values: Any, error: Mapping[str, Any]) -> Key:
    """Where an error points, without the names of union members that pydantic puts between."""
    key: list[str | int] = []
    for part in error["loc"]:
        in_list = isinstance(values, list) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, dict) and part in values):
            values = values[part]
            key.append(part)
    if error["type"] == "missing":
        key.append(error["loc"][-1])
    return tuple(key)
