"""What the port answers. Every route only reads, and runs on the daemon's event loop."""

import json

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from ...views.document import FORMAT
from ..view import Views
from .metrics import JobMetrics
from .page import LivePage
from .plots import Plots


def application(views: Views, plots: Plots) -> Starlette:
    registry = CollectorRegistry()
    registry.register(JobMetrics(views))
    ProcessCollector(registry=registry)

    page = LivePage()

    async def live(_: Request) -> Response:
        shown = list(views())
        return page.response(shown, await plots.of(shown))

    async def jobs(_: Request) -> Response:
        document = {"format": FORMAT, "jobs": list(views())}
        text = json.dumps(document, default=vars, allow_nan=False)
        return Response(text, media_type="application/json")

    async def health(_: Request) -> Response:
        return PlainTextResponse("ok\n")

    async def metrics(request: Request) -> Response:
        encode, media_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(registry), media_type=media_type)

    return Starlette(
        routes=[
            Route("/", live),
            Route("/jobs.json", jobs),
            Route("/healthz", health),
            Route("/metrics", metrics),
        ]
    )
