"""The live page: one document, whose own script fetches it again."""

from collections import Counter
from collections.abc import Mapping, Sequence

from starlette.responses import HTMLResponse

from ...outputs.report.pages import environment, inlined, policy_hash
from ..view import JobView
from .card import Card
from .plots import Plot


class LivePage:
    def __init__(self) -> None:
        self._template = environment().get_template("live.html")
        self._style = inlined("style.css", "live.css")
        self._script = inlined("live.js")
        self._policy = (
            f"default-src 'none'; style-src {policy_hash(self._style)}; "
            f"script-src {policy_hash(self._script)}; connect-src 'self'; img-src data:; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )

    def response(self, views: Sequence[JobView], plots: Mapping[str, Plot]) -> HTMLResponse:
        page = self._template.render(
            cards=[Card(view, plots.get(view.name)) for view in views],
            states=Counter(view.state for view in views).most_common(),
            style=self._style,
            script=self._script,
            code=policy_hash(self._policy),
        )
        return HTMLResponse(page, headers={"Content-Security-Policy": self._policy})
