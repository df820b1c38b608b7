"""GraphQL's names for accounts. They are opaque, so each is kept as a reply gave it."""

from typing import Any

from ...contract import Notes
from ...web.values import checked_id, is_text


class NodeIds:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes

    def get(self, account_id: str) -> str | None:
        return self._notes.note(f"github/node/{account_id}")

    def put(self, account_id: str, node_id: str) -> None:
        self._notes.put_note(f"github/node/{account_id}", node_id)

    def take_from_rest(self, body: Any) -> None:
        """Those of one account, or of a page of accounts."""
        for item in body if isinstance(body, list) else [body]:
            if isinstance(item, dict) and is_text(item.get("node_id")):
                self.put(str(item.get("id")), checked_id(item["node_id"]))
