"""One Mastodon server: `rest`, with the profile in this folder."""

from pathlib import Path

from ...rest.adapter import RestAdapter
from ...rest.settings import RestSettings


class MastodonSettings(RestSettings):
    SHIPPED_PROFILE = Path(__file__).parent / "profile.yaml"


class MastodonAdapter(RestAdapter):
    Settings = MastodonSettings
