"""Uniform accounts and then everyone on their lists, for `snowball` and `highest-degree`."""

from typing import Any

from ....adapters.contract import Account, Status
from ...costs import Price
from ...needs import needs_lists, needs_uniform
from .stepwise import Stepwise


def wave_refusal(method: Stepwise[Any]) -> str | None:
    need = needs_uniform(method.capabilities, method.naming_side)
    return need or needs_lists(method.capabilities, method.naming) or method.needs_told_degrees()


def wave_price(method: Stepwise[Any], pages: int | None) -> Price:
    """Of a step, which reads a list or looks up one of its entries."""
    prices = method.prices
    listing = prices.list(method.naming, pages).plus(prices.vertex(method.naming_side))
    lookups = prices.listed_degree(method.measured).times(listing.records)
    return listing.plus(lookups).times(1 / (1 + listing.records))


async def next_list(method: Stepwise[Any], pages: int | None) -> tuple[Account, list[str] | None]:
    """A uniform account, and its list unless that is hidden."""
    side = method.naming_side
    (owner,) = await method.network.random_vertices(side, "wave", 1, method.naming)
    (listed,) = await method.read([owner], method.naming, pages)
    method.met.add((side, owner.id))
    return owner, list(listed.ids) if listed.status is Status.OK else None
