"""A job file as dicts, lists and text.

YAML's own guesses at types are never used: they turn `0123` into 83, `no` into false and `1:30`
into 90. What a bare word means is decided later, by the key that it stands under.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from ...adapters.files.text import UNREADABLE, read_text
from .errors import Key, Mistake, Origin

MAX_BYTES = 1 << 20
MAX_DEPTH = 32
# These two count every alias as written out.
MAX_VALUES = 50_000
MAX_CHARACTERS = 4 << 20

_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "seq", "map")}
_CURLY_QUOTES = tuple("\u2018\u201c\u201e\u00ab")
_TOO_DEEP = f"blocks are nested more than {MAX_DEPTH} deep, or an alias holds itself. Flatten them"
_TOO_LARGE = (
    f"the job holds more than {MAX_VALUES:,} keys and values or {MAX_CHARACTERS:,} characters, "
    "counting what aliases repeat. Use fewer aliases, and a file for many IDs"
)
_HINTS = {
    r"character '\\t'": "Indent with spaces, not tabs",
    "character '`'": "Remove the ``` lines around the job",
    "mapping values are not allowed": "Check the indentation, and quote text that holds ': '",
    "cannot start any token|alias|anchor|tag": 'Quote text that starts with a symbol, as in "@"',
    "single document": "Keep one job in a file",
    "escape": "Write a path with backslashes in 'single quotes'",
    "quoted scalar": "Close the quote",
    "flow": "Close each bracket, and quote text that holds {, [ or a comma",
    "expected ':'": "Write `key: value`, with a space after the colon",
}


class Bare(str):
    """Text that was typed without quotes, and so may stand for a number, a truth value or null."""


class Thousands(Bare):
    """Three digits that a comma cut off from the digits before them, as in `[1, 10,000]`."""


def read_job_file(path: Path, what: str = "job file") -> tuple[Any, Origin]:
    text = read_text(path, what, MAX_BYTES, strict=False)
    origin = Origin(str(path))
    # Text pasted from a web page is spaced with these, which YAML would take for letters.
    text = text.replace("\u00a0", " ")
    try:
        root = _compose(text)
        return None if root is None else _Builder(origin.lines).build(root, ()), origin
    except Mistake as mistake:
        raise origin.error(mistake) from None


class _Loader(yaml.BaseLoader):
    depth = nodes = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise Mistake((), _TOO_DEEP, self.line + 1)
        self.nodes += 1
        if self.nodes > MAX_VALUES:
            raise Mistake((), _TOO_LARGE, self.line + 1)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _compose(text: str) -> yaml.Node | None:
    try:
        return yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_mistake(error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise Mistake((), "a control character stands here. Remove it", line) from None
    except (ValueError, OverflowError):
        raise Mistake((), "a \\U escape names no character. Use 'single quotes'") from None


def _syntax_mistake(error: yaml.MarkedYAMLError) -> Mistake:
    said = ", ".join(filter(None, (error.context, error.problem)))
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, said))
    hint = next(hints, "Check the indentation and the quotes")
    # What was left open is noticed only further down.
    left_open = re.search("quoted scalar|simple key|flow (seq|map)", error.context or "")
    mark = (error.context_mark if left_open else None) or error.problem_mark
    said = re.sub(r" '[\w-]{3,}'| '![^']*'", "", said)  # names from the file may be secrets
    return Mistake((), f"this is not valid YAML ({said}). {hint}", mark.line + 1 if mark else None)


class _Builder:
    def __init__(self, lines: dict[Key, int]) -> None:
        self._lines = lines
        self._values = self._characters = 0

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        line = node.start_mark.line + 1
        self._lines.setdefault(key, line)
        self._admit(node, key)
        if depth > MAX_DEPTH:
            raise Mistake((), _TOO_DEEP, line)
        if isinstance(node, yaml.MappingNode):
            return self._block(node, key, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return self._list(node, key, depth + 1)
        if _is_bare(node) and node.value.startswith(_CURLY_QUOTES):
            raise Mistake(key, 'curly quotes would become part of the text. Use "straight" ones')
        return Bare(node.value) if _is_bare(node) else node.value

    def _admit(self, node: yaml.Node, key: Key) -> None:
        """What every key and value must pass, each time that an alias repeats it."""
        line = node.start_mark.line + 1
        text = node.value if isinstance(node, yaml.ScalarNode) else ""
        self._values += 1
        self._characters += len(text)
        if self._values > MAX_VALUES or self._characters > MAX_CHARACTERS:
            raise Mistake((), _TOO_LARGE, line)
        if node.tag not in _TAGS:
            raise Mistake(key, "a job takes no tags. Quote text that starts with !", line)
        if UNREADABLE in text:
            problem = "this is not valid UTF-8: the file may be in a legacy code page"
            raise Mistake(key, f"{problem}. Save it as UTF-8", line)
        if re.search(r"[\x00\ud800-\udfff]", text):
            problem = "a backslash and what follows it name no character. Use 'single quotes'"
            raise Mistake(key, problem, line)

    def _list(self, node: yaml.Node, key: Key, depth: int) -> list[Any]:
        nodes = node.value
        items = [self.build(item, (*key, index), depth) for index, item in enumerate(nodes)]
        return [
            Thousands(item) if index and _continues(nodes[index - 1], nodes[index]) else item
            for index, item in enumerate(items)
        ]

    def _block(self, node: yaml.Node, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        block: dict[str, Any] = {}
        before = None
        for name_node, value_node in node.value:
            name, line = name_node.value, name_node.start_mark.line + 1
            if not isinstance(name_node, yaml.ScalarNode):
                raise Mistake(key, "a key must be a word. Quote text that holds { or [", line)
            self._admit(name_node, key)
            if before and block and value_node.value == "" and _continues(before, name_node):
                # `{requests: 10,000}` reaches here as two keys, the second without a value.
                last = next(reversed(block))
                block[last] = Bare(f"{block[last]},{name}")
                before = name_node
                continue
            before = value_node
            if name == "<<":
                self._merge(value_node, merged, key, depth)
            elif name in block:
                first = self._lines[*key, name]
                raise Mistake((*key, name), f"is already given on line {first}. Keep one", line)
            else:
                self._lines[*key, name] = line
                block[name] = self.build(value_node, (*key, name), depth)
        return merged | block

    def _merge(self, node: yaml.Node, merged: dict[str, Any], key: Key, depth: int) -> None:
        for part in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            if not isinstance(part, yaml.MappingNode):
                raise Mistake(key, "<< must name a block", node.start_mark.line + 1)
            for name, value in self.build(part, key, depth).items():
                merged.setdefault(name, value)


def _is_bare(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and node.style is None


def _continues(before: yaml.Node, node: yaml.Node) -> bool:
    return bool(
        _is_bare(before)
        and _is_bare(node)
        and node.start_mark.index == before.end_mark.index + 1
        and re.fullmatch(r"[-+]?\d{1,3}", before.value)
        and re.fullmatch(r"\d{3}(\.\d+)?", node.value)
    )
