"""The adapters that are `rest` with a shipped profile."""

from pathlib import Path

from .adapter import RestAdapter
from .settings import RestSettings

_PROFILES = Path(__file__).parent / "profiles"


class MastodonSettings(RestSettings):
    SHIPPED_PROFILE = _PROFILES / "mastodon.yaml"


class MastodonAdapter(RestAdapter):
    Settings = MastodonSettings


class GithubSettings(RestSettings):
    SHIPPED_PROFILE = _PROFILES / "github.yaml"


class GithubAdapter(RestAdapter):
    Settings = GithubSettings
