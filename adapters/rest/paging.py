"""The four ways to ask for a page, and to learn whether another follows."""

from ..base import PageRequest
from ..contract import Page, Status
from ..web.messages import Reply
from ..web.secrets import Secrets
from ..web.urls import next_link, resolve_link
from ..web.values import checked_cursor
from .endpoints import Listing, PagingKeys
from .evidence import ENOUGH_DOUBT, Evidence
from .expressions import is_null, search
from .judge import Suspect
from .reading import Entry, Misfit, read_count, read_verbatim


def page_query(paging: PagingKeys | None, request: PageRequest) -> list[tuple[str, str | int]]:
    if paging is None:
        return []
    if paging.style == "offset":
        place = int(paging.first or 0) + request.offset
    elif paging.style == "page":
        place = int(1 if paging.first is None else paging.first) + request.key.position
    else:
        place = paging.first if request.cursor is None else request.cursor
    pairs = ((paging.param, place), (paging.size_param, paging.size))
    return [(name, value) for name, value in pairs if name and value is not None]


class PageReader:
    def __init__(self, name: str, keys: Listing, evidence: Evidence, secrets: Secrets) -> None:
        self._name, self._keys, self._evidence, self._secrets = name, keys, evidence, secrets

    def read(self, reply: Reply, request: PageRequest, listed: list[Entry]) -> Page:
        # Entries that are marked absent stay in the list, or the others would lose their places.
        paging, ids = self._keys.paging, tuple(entry.id for entry in listed)
        total = self._total(reply)
        length = request.owner.degree(request.key.direction) if total is None else total
        reached = request.offset + len(ids)
        if paging is None:
            cursor, total = None, len(ids) if total is None else total
        elif paging.is_numbered:
            # A short page proves nothing. A list that outgrew the owner's count goes on, too.
            ended = not ids or reached == length or (total is not None and reached > total)
            cursor = None if ended else str(reached)
        else:
            cursor = self._link(paging, reply) if paging.style == "link" else _cursor(paging, reply)
            self._check_cursor(paging, reply, cursor, len(ids), length)
        accounts = tuple(entry.account for entry in listed if entry.account and self._keys.counts())
        page = Page(ids=ids, next=cursor, total=total, accounts=accounts)
        return page if ids or cursor is not None else self.empty(page, reply, request)

    def empty(self, page: Page, reply: Reply, request: PageRequest) -> Page:
        """An empty last page may be a withheld list, or a glitch."""
        count = request.owner.degree(request.key.direction)
        if self._keys.hidden_if_empty and request.offset == 0 and count != 0:
            answer = Page(Status.HIDDEN)
        else:
            answer = page
        goes_on = request.offset < (page.total or 0) or next_link(reply.headers.get("link", ""))
        if goes_on and self._keys.paging and self._keys.paging.is_numbered:
            raise Suspect("an empty page before the list's end", answer)
        return answer

    def _total(self, reply: Reply) -> int | None:
        if self._keys.total is None:
            return None
        total, fact = read_count("total", self._keys.total, reply.body), f"{self._name}.total"
        if total is not None:
            self._evidence.confirm(fact)
        elif self._evidence.refutes(fact):
            raise Misfit("total", f"is `{self._keys.total}`, which has found a count on no page")
        return total

    def _link(self, paging: PagingKeys, reply: Reply) -> str | None:
        """The next page's path and query, which stay valid if `base_url` changes its host."""
        link = _cursor(paging, reply) if paging.next else next_link(reply.headers.get("link", ""))
        if not link:
            return None
        target = resolve_link(reply.url, checked_cursor(link))
        if target is None:
            shown = self._secrets.excerpt(link.partition("?")[0])
            raise Misfit("paging", f"leads to {shown}, which is not at the origin of base_url")
        return checked_cursor(self._secrets.strip(target).raw_path.decode())

    def _check_cursor(
        self, paging: PagingKeys, reply: Reply, cursor: str | None, count: int, length: int | None
    ) -> None:
        """A wrong `next` looks like the end, and would cut every list to its first page."""
        fact = f"{self._name}.paging"
        if cursor is not None and self._secrets.appear_in(cursor):
            raise Misfit("paging.next", "finds a cursor that holds the token: use the link style")
        if fact in self._evidence:
            return
        if cursor is not None or (paging.next and is_null(paging.next, reply.body)):
            self._evidence.confirm(fact)
        elif count and count >= (paging.size or 1):
            longer = length is not None and length > count
            # Any one list may end with a full page, or be a little shorter than its count.
            doubt = ENOUGH_DOUBT // 2 if longer else int(length is None)
            if paging.size and self._evidence.refutes(fact, doubt):
                key = "paging.next" if paging.next else "paging.style"
                raise Misfit(key, "has found no next page so far, although pages were full")


def _cursor(paging: PagingKeys, reply: Reply) -> str | None:
    found = search(paging.next or "@", reply.body)
    if found is None or found is False or found == "":
        return None
    try:
        cursor = read_verbatim("paging.next", paging.next or "@", reply.body, "a cursor")
    except Misfit:
        raise Misfit("paging.next", f"is `{paging.next}`, which finds no text or integer") from None
    return None if cursor == paging.end else checked_cursor(cursor)
