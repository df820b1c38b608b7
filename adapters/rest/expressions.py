"""The two small languages of a job: JMESPath to read replies, and templates to build requests."""

import math
from collections.abc import Iterator
from functools import cache
from string import Formatter
from typing import Annotated, Any

import jmespath
from jmespath.exceptions import JMESPathError
from jmespath.functions import Functions
from jmespath.visitor import TreeInterpreter
from pydantic import AfterValidator

_NULL = "\0null"
_MOST_STEPS = 200
_MOST_GROWTH = 256
_INTERPRETER = TreeInterpreter()  # jmespath's own search builds a new one for each value


@cache
def _parsed(expression: str) -> Any:
    return jmespath.compile(expression).parsed


def search(expression: str, value: Any) -> Any:
    """What the expression finds. A function given the wrong type finds nothing."""
    if expression == "@":
        return value
    try:
        return _INTERPRETER.visit(_parsed(expression), value)
    except (JMESPathError, TypeError, ValueError, OverflowError):
        return None


def holds(expression: str | None, value: Any) -> bool:
    """Whether the expression finds something true. Unlike in JMESPath, 0 is false."""
    return expression is not None and bool(search(expression, value))


def is_null(expression: str, value: Any) -> bool:
    """Whether it finds a null that is really there. JMESPath also gives null for a missing key."""
    return search(expression, _marking_nulls(value)) == _NULL


def _marking_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _marking_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_marking_nulls(item) for item in value]
    return _NULL if value is None else value


def _expression(text: str) -> str:
    try:
        tree = _parsed(text)
    except (JMESPathError, RecursionError):
        raise ValueError(
            f'{text!r} is not JMESPath. Write a path such as data.users, "odd-key" or @'
        ) from None
    nodes = list(_nodes(tree))
    # Each new list or object can multiply what it is given.
    built = [max(2, len(n["children"])) for n in nodes if n["type"].startswith("multi_select")]
    if len(nodes) > _MOST_STEPS or math.prod(built) > _MOST_GROWTH:
        raise ValueError("is too large an expression. Write a shorter one, with fewer new lists")
    calls = [(n["value"], len(n["children"])) for n in nodes if n["type"] == "function_expression"]
    # jmespath itself finds these two mistakes only when it meets data.
    for name, count in calls:
        if name not in Functions.FUNCTION_TABLE:
            raise ValueError(f"JMESPath has no function {name}()")
        signature = Functions.FUNCTION_TABLE[name]["signature"]
        variadic = bool(signature) and signature[-1].get("variadic")
        if count < len(signature) or (count > len(signature) and not variadic):
            raise ValueError(f"{name}() takes {len(signature)} argument(s), not {count}")
    return text


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        if isinstance(node := waiting.pop(), dict):
            yield node
            waiting += node["children"]


@cache
def placeholders(template: str, known: tuple[str, ...] = ("id", "ids", "name")) -> frozenset[str]:
    try:
        fields = [field for field in Formatter().parse(template) if field[1] is not None]
    except ValueError:
        raise ValueError("has an unmatched brace; write {{ or }} for a literal one") from None
    if any(name not in known or spec or cast for _, name, spec, cast in fields):
        raise ValueError(f"may hold only the placeholders {{{'}, {'.join(known)}}}")
    return frozenset(name for _, name, _, _ in fields if name)


def _template(text: str) -> str:
    placeholders(text)
    return text


def _path(text: str) -> str:
    if "://" in text.partition("?")[0] or "#" in text or not text.isprintable():
        raise ValueError("must be a path under base_url, such as /users/{id}")
    return _template(text if text.startswith(("/", "?")) or not text else "/" + text)


def _page_address(text: str) -> str:
    used = placeholders(text, ("id", "name", "base_url"))
    if not text.startswith(("http://", "https://", "{base_url}")) or not used & {"id", "name"}:
        raise ValueError("must be an address with {id} or {name}, such as https://example.org/{id}")
    return text


PageAddress = Annotated[str, AfterValidator(_page_address)]
Expression = Annotated[str, AfterValidator(_expression)]
Template = Annotated[str, AfterValidator(_template)]
PathTemplate = Annotated[str, AfterValidator(_path)]
