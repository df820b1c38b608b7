"""The starter jobs: as `init` prints them, and filled in for `run NETWORK`."""

import json
import re
from importlib.resources import files
from importlib.resources.abc import Traversable
from urllib.parse import urlsplit

from ...adapters.contract import InputError
from ..views.suggestions import choices, shown

_SYNONYMS = {"x": "twitter"}
_PUBLIC_DIRECTORY = "https://plc.directory"


def _starters() -> dict[str, Traversable]:
    folder = files("netcensus.crawler.job") / "starters"
    return {file.name.removesuffix(".yaml"): file for file in folder.iterdir()}


def adapter_meant(name: str) -> str:
    return _SYNONYMS.get(name.lower(), name)


def starter_named(name: str) -> str | None:
    name = adapter_meant(name)
    return name if name in _starters() else None


def spellings(name: str) -> list[str]:
    """This name, and then the others that the same network has."""
    others = [pair for pair in _SYNONYMS.items() if name in pair]
    return list(dict.fromkeys([name, *(word for pair in others for word in pair)]))


def starter_text(name: str) -> str:
    if (starter := starter_named(name.lower())) is None:
        known = choices(name, sorted(_starters()), "starters")
        raise InputError(f"there is no starter job named {shown(name)}. {known}")
    return _starters()[starter].read_text(encoding="utf-8")


def filled_starter(name: str, requests: int | None, base_url: str | None) -> str:
    """With its comments kept. It calls itself NAME.yaml."""
    text = starter_text(name).replace("job.yaml", f"{name}.yaml").replace("job.db", f"{name}.db")
    if requests is not None:
        text = re.sub(r"(?m)^  requests: \d+.*", f"  requests: {requests}", text)
        text = re.sub(r"(?m)^(budget: \{.*?)\}", rf"\1, requests: {requests}}}", text)
    if base_url is not None:
        lines = "".join(
            f"\n  {key}: {json.dumps(url, ensure_ascii=False)}"
            for key, url in _addresses(name, base_url).items()
        )
        text = re.sub(r"(?m)^  base_url: .*\n", "", text)
        text = re.sub(r"(?m)^(  adapter: \w+).*", lambda match: match[1] + lines, text)
    return text


def _addresses(name: str, base_url: str) -> dict[str, str]:
    """Every key that names a host, so that no request goes elsewhere."""
    if name != "bluesky":
        return {"base_url": base_url}
    # Bluesky's own AppViews list no accounts.
    is_public = f".{urlsplit(base_url).hostname}".endswith(".bsky.app")
    return {"base_url": base_url, "plc_url": _PUBLIC_DIRECTORY if is_public else base_url}
