"""matplotlib's SVG file, made fit to stand in a page beside others."""

import re
from hashlib import sha256
from xml.etree import ElementTree

from .canvas import INK

_REFERENCE = re.compile(r"^(url\()?#(?=[mp][0-9a-f]{10}\)?$)")  # to a marker or a clip path


def embeddable(file: bytes, description: str) -> str:
    """It takes the page's width, font and text colour, and needs no inline styles."""
    root = ElementTree.fromstring(file)
    # Two plots then share an ID only if they are the same plot.
    prefix = "plot-" + sha256(re.sub(rb"<dc:date>.*?<", b"", file)).hexdigest()[:8] + "-"
    for element in root.iter():
        element.tag = _local(element.tag)
    for parent in list(root.iter()):
        # Its style sheet would apply to the whole page.
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    defined = {part for group in root.iter("defs") for part in group.iter()}
    for element in root.iter():
        given = {_local(name): value for name, value in element.attrib.items()}
        for declaration in filter(str.strip, given.pop("style", "").split(";")):
            name, value = map(str.strip, declaration.split(":", 1))
            if not name.startswith("font"):
                given[name] = value
        if (name := given.pop("id", None)) and element in defined:
            given["id"] = prefix + name
        element.attrib = {
            name: "currentColor" if value == INK else _REFERENCE.sub(rf"\g<0>{prefix}", value)
            for name, value in given.items()
        }
    root.attrib = {
        "class": "plot",
        "viewBox": root.attrib["viewBox"],
        "role": "img",
        "aria-label": description,
        "font-size": "13",
        "stroke-linejoin": "round",
    }
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    return name.rpartition("}")[2]
