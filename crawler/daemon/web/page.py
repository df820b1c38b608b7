"""The live page: one document, whose own script fetches it again."""

from base64 import b64encode
from collections import Counter
from collections.abc import Mapping, Sequence
from hashlib import sha256

from markupsafe import Markup
from starlette.responses import HTMLResponse

from ...report.pages import environment
from ..view import JobView
from .card import Card
from .plots import Plot


class LivePage:
    def __init__(self) -> None:
        self._template = environment().get_template("live.html")
        self._style = Markup(_file("style.css") + _file("live.css"))
        self._script = Markup(_file("live.js"))
        self._policy = (
            f"default-src 'none'; style-src {_hash(self._style)}; "
            f"script-src {_hash(self._script)}; connect-src 'self'; img-src data:; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )

    def response(self, views: Sequence[JobView], plots: Mapping[str, Plot]) -> HTMLResponse:
        page = self._template.render(
            cards=[Card(view, plots.get(view.name)) for view in views],
            states=Counter(view.state for view in views).most_common(),
            style=self._style,
            script=self._script,
            code=_hash(self._policy),
        )
        return HTMLResponse(page, headers={"Content-Security-Policy": self._policy})


def _file(name: str) -> str:
    return environment().get_template(name).render()


def _hash(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"
