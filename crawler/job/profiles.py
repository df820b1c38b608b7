"""Lays a job's `source:` over the profiles that it builds on: a shipped one, then the user's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...adapters.settings import JobPath, Keys, SourceSettings
from .errors import Key, Mistake
from .reading import read_job_file
from .values import is_null, validate

_SOURCE = ("source",)
# A profile from someone else must not choose which of the user's secrets is sent.
_JOB_ONLY = ("adapter", "profile", "credentials")
_MERGED = frozenset({"endpoints", "headers", "rates", "query", "attributes", "paging"})


class _Named(Keys):
    profile: JobPath | None = None


def validate_source(
    model: type[SourceSettings], block: Mapping[str, Any], folder: Path
) -> SourceSettings:
    if not hasattr(model, "SHIPPED_PROFILE"):
        return validate(model, block, _SOURCE, folder)
    shipped: Path | None = getattr(model, "SHIPPED_PROFILE", None)
    own = validate(_Named, {"profile": block.get("profile")}, _SOURCE, folder).profile
    keys: Mapping[str, Any] = {}
    origin = None
    for path in filter(None, (shipped, own)):
        profile, origin = read_job_file(path, "profile")
        try:
            keys = _over(keys, _checked(profile))
        except Mistake as mistake:
            raise origin.error(mistake) from None
    try:
        return validate(model, _over(keys, block), _SOURCE, folder)
    except Mistake as mistake:
        key = mistake.key[1:]
        if own and origin and key and key[:1] in origin.lines and not _is_in(block, key):
            raise origin.error(Mistake(key, mistake.problem)) from None
        raise


def _checked(profile: Any) -> Mapping[str, Any]:
    if not isinstance(profile, Mapping) or "source" in profile:
        raise Mistake((), "a profile holds the keys that go under `source:`, without that line")
    for name in _JOB_ONLY:
        if name in profile:
            raise Mistake((name,), "belongs in the job, not in a profile")
    return profile


def _over(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    if "rate" in own:
        base = {name: value for name, value in base.items() if name != "rates"}
    return _merge(base, own)


def _merge(base: Mapping[str, Any], own: Mapping[str, Any], parent: str = "") -> dict[str, Any]:
    from ...adapters.rest.rules import as_rules

    merged = dict(base)
    for name, value in own.items():
        below = base.get(name)
        if name == "errors" and below and not is_null(value):
            first, then = as_rules(value), as_rules(below)
            both = isinstance(first, list | tuple) and isinstance(then, list | tuple)
            merged[name] = [*first, *then] if both else value
        elif (name in _MERGED or parent == "endpoints") and _can_merge(below, value):
            merged[name] = _merge(base[name], value, name)
        else:
            merged[name] = value
    return merged


def _can_merge(below: Any, value: Any) -> bool:
    """An empty block clears the profile's, and another paging style shares no keys with it."""
    if not (isinstance(below, Mapping) and isinstance(value, Mapping) and value):
        return False
    return "style" not in value or value["style"] == below.get("style")


def _is_in(block: Any, key: Key) -> bool:
    for part in key:
        if not isinstance(block, Mapping) or isinstance(part, int):
            return True
        if part not in block:
            return False
        block = block[part]
    return True
