"""Links from hubs to their profiles."""

import re
from urllib.parse import quote

from ....estimators.estimate import Hub

# A service's reply must not choose the host: a field may stand after it, or be its subdomain.
_TEMPLATE = re.compile(r"(?i:https?)://(?:\{(id|name)\}\.)?[^/?#\\{}\s]+(?:[/?#]\S*)?")
_SUBDOMAIN = re.compile(r"[A-Za-z0-9_-]+")
_FIELD = re.compile(r"\{(id|name)\}")


def profile_link(template: str | None, hub: Hub) -> str | None:
    if not template or not (match := _TEMPLATE.fullmatch(template)):
        return None
    values = {field: getattr(hub, field) or "" for field in _FIELD.findall(template)}
    # Browsers read "." and ".." as steps in the path, quoted or not.
    if not values or any(value in ("", ".", "..") for value in values.values()):
        return None
    if match[1] and not _SUBDOMAIN.fullmatch(values[match[1]]):
        return None
    # DIDs hold colons and Mastodon's names an @, and the services' pages expect them bare.
    return _FIELD.sub(lambda field: quote(values[field[1]], ":@", errors="replace"), template)
