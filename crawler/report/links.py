"""Links from hubs to their profiles."""

import re
from urllib.parse import quote

from ...estimators.estimate import Hub

# A service's reply must not choose the host, so the fields may stand only after it.
_TEMPLATE = re.compile(r"https?://[^/?#\\{}\s]+[/?#]\S*", re.IGNORECASE)
_FIELD = re.compile(r"\{(id|name)\}")


def profile_link(template: str | None, hub: Hub) -> str | None:
    if not template or not _TEMPLATE.fullmatch(template):
        return None
    values = {field: getattr(hub, field) or "" for field in _FIELD.findall(template)}
    # Browsers read "." and ".." as steps in the path, quoted or not.
    if not values or any(value in ("", ".", "..") for value in values.values()):
        return None
    # DIDs hold colons and Mastodon's names an @, and the services' pages expect them bare.
    return _FIELD.sub(lambda field: quote(values[field[1]], ":@", errors="replace"), template)
