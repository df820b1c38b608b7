"""`netcensus run NETWORK`: the job that it writes, and what that job may still need."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import TypeAdapter, ValidationError

from ...adapters.contract import InputError
from ...adapters.web.settings import Address
from ..job.model import Job
from ..job.starting import filled_starter, starter_named
from ..registry import adapter_class
from .paths import job_meant, named_file
from .terminal import say

_PLACEHOLDERS = ("mastodon.example", "api.example.org")  # the hosts that starters name


def job_to_run(named: Path, requests: int | None, base_url: str | None) -> Path:
    """A network's name stands for its job, which is written if there is none."""
    starter = starter_named(str(named))
    if starter is None or os.path.isfile(named_file(named, (".yaml", ".yml"))):  # noqa: PTH113
        return job_meant(named)
    if base_url is not None and "base_url" not in adapter_class(starter).Settings.model_fields:
        raise InputError(f"{starter} reads a file and sends nothing. Leave out --base-url.")
    if base_url is None and starter == "mastodon":
        raise InputError(
            "Mastodon has many servers, and a crawl measures one. Name it: add "
            "--base-url https://ITS.HOST to this command."
        )
    path = named.with_suffix(".yaml")
    address = None if base_url is None else _address(base_url)
    _create(path, filled_starter(str(named), requests, address))
    say(f"Wrote {path} from the {starter} starter. Edit it to change the crawl.")
    if money := Job.load(path).budget.money:
        terms = (
            "X bills for each account that it returns, and --budget counts requests, not dollars. "
            f"budget.money in {path} caps the bill at ${money:,.0f}."
        )
        if base_url is None:
            raise InputError(f"{terms} Check that sum and source.sample, then run this again.")
        if requests is None:  # else `run` explains --budget
            say(terms)
    return path


def check_address(job: Job, base_url: str | None) -> None:
    """--base-url only fills in a new job, so it must agree with one that exists."""
    own: str | None = getattr(job.source, "base_url", None)
    if base_url is not None and own != _address(base_url):
        raise InputError(
            f"{job.path} exists and is never overwritten. It crawls {own or 'a local file'}, not "
            f"{base_url}. Leave out --base-url to go on with it, or edit its `source`. For a "
            "separate crawl, run this command in another folder."
        )
    if own and urlsplit(own).hostname in _PLACEHOLDERS:
        raise InputError(
            f"source.base_url in {job.path} is still the starter's example, {own}. Describe "
            "your service in that file, then run this again."
        )


def _address(url: str) -> str:
    try:
        return TypeAdapter(Address).validate_python(url)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"--base-url {problem}.") from None


def _create(path: Path, text: str) -> None:
    try:
        file = path.open("x", encoding="utf-8")
        try:
            with file:
                file.write(text)
        except OSError:
            path.unlink()  # half a job would be taken for the user's own
            raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
