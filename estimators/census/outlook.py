"""What a census will buy: its rounds are planned one by one, each taken to cost as planned."""

import math
from collections import Counter
from collections.abc import Callable

from ..base import Allowance, Outlook
from ..costs import Price
from .allocation import Findings, RoundAllocation

Allocate = Callable[[Allowance, Findings], RoundAllocation]

_PLENTY = 10**12  # accounts named, once any list has been read
_MOST_ROUNDS = 500  # far more than any budget takes, as rounds grow


def rehearse(allocate: Allocate, allowance: Allowance) -> Outlook:
    first = allocation = allocate(allowance, Findings())
    if counting := first.counting_price(0):
        return counting.outlook(
            "The whole frame fits the budget, so it will be counted exactly.", exhausts=True
        )
    total, amounts = Price(), Counter[str]()
    while 0 < min(allowance.left) < math.inf and len(allowance.history) < _MOST_ROUNDS:
        if not (bought := allocation.next_amounts()):
            break
        for key, amount in bought.items():
            price = _in_whole_requests(allocation.prices[key].times(amount), allowance)
            total = total.plus(price)
            amounts[key] += int(amount)
        cost = allocation.price(bought).cost
        history = (*allowance.history, ({"cost": cost}, cost))
        allowance = Allowance(allowance.less(cost).left, history)
        allocation = allocate(allowance, Findings(waiting=_PLENTY))
    if not amounts:
        return Outlook()
    return total.outlook(_in_words(first, amounts, allowance))


def _in_whole_requests(price: Price, allowance: Allowance) -> Price:
    """Where only records are capped, no care is taken to fill a batch."""
    if math.isfinite(allowance.left.requests):
        return price
    return Price(
        math.ceil(price.lookups), math.ceil(price.lists), math.ceil(price.draws), price.records
    )


def _in_words(allocation: RoundAllocation, amounts: Counter[str], allowance: Allowance) -> str:
    def spent_on(*keys: str) -> Price:
        return allocation.price({key: amounts[key] for key in keys if amounts[key]})

    drawn = f"{amounts['uniform'] + amounts['owners']:,} random draws"
    if ids := allocation.ids_per_cluster():
        drawn = (
            f"{amounts['uniform'] * ids:,.0f} IDs in {amounts['uniform']:,} randomly placed blocks"
        )
    # How long the lists are is not known, so they are told in the unit that the budget counts.
    lists = spent_on("lists", "hunt").cost
    read = f"{lists.records:,.0f} entries of lists"
    if math.isfinite(allowance.left.requests):
        read = f"{lists.requests:,.0f} requests for lists"
    named = amounts["named"] + amounts["follow"]
    lookups = f", with look-ups of up to {named:,} accounts found in those lists" if named else ""
    return f"About {drawn}, and {read}{lookups}." if lists.requests else f"About {drawn}."
