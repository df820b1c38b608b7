"""Every service's test servers, by name: the server's options, and the kinds that it serves."""

from support import dialect_bluesky, dialect_github, dialect_mastodon, dialect_twitter, dialect_vk

SERVICES = {
    name: case
    for dialect in (dialect_bluesky, dialect_github, dialect_mastodon, dialect_twitter, dialect_vk)
    for name, case in dialect.CONTRACT_CASES.items()
}
