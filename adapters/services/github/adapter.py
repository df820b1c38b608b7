"""GitHub: `rest`, with the profile in this folder."""

from pathlib import Path

from ...rest.adapter import RestAdapter
from ...rest.settings import RestSettings


class GithubSettings(RestSettings):
    SHIPPED_PROFILE = Path(__file__).parent / "profile.yaml"


class GithubAdapter(RestAdapter):
    Settings = GithubSettings
