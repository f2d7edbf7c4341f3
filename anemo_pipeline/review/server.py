"""Serve the page on loopback, to that page alone."""

import re
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.review.desk import Desk
from anemo_pipeline.review.requests import Change, Intent, Listing, View
from anemo_pipeline.review.rescoring import Rescorer
from anemo_pipeline.store.folder import DataFolder

# With any port, so that an SSH tunnel works.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_HEADERS = {
    # Bokeh styles its elements inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_FILES = {
    "/": (__package__, "static/review.html", "text/html"),
    "/review.css": (__package__, "static/review.css", "text/css"),
    "/review.js": (__package__, "static/review.js", "text/javascript"),
    "/chart.js": (__package__, "static/chart.js", "text/javascript"),
    "/stretch.js": (__package__, "static/stretch.js", "text/javascript"),
    "/bokeh.js": ("bokeh", "server/static/js/bokeh.min.js", "text/javascript"),
    "/bokeh-api.js": ("bokeh", "server/static/js/bokeh-api.min.js", "text/javascript"),
}


def build_app(folder: DataFolder, rescore: bool) -> Starlette:
    """Raises AnemoError where the folder has no results yet."""
    rescorer = Rescorer(folder) if rescore else None
    desk = Desk(folder, rescorer)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        yield
        if rescorer:
            desk.follow_files()
            await run_in_threadpool(rescorer.finish)

    calls = [
        _call("state", Listing, desk.state),
        _call("plot", View, desk.plot),
        _call("effects", Intent, desk.effects),
        _call("decide", Intent, desk.decide),
        _call("change", Change, desk.change),
        _call("run", Listing, desk.run_again),
    ]
    return Starlette(
        routes=[*calls, *(Route(path, _file) for path in _FILES)],
        middleware=[Middleware(BaseHTTPMiddleware, dispatch=_guard)],
        lifespan=lifespan,
    )


def serve(app: Starlette, listener: socket.socket) -> None:
    uvicorn.Server(uvicorn.Config(app, log_level="warning", proxy_headers=False)).run([listener])


async def _guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    """Another page can send requests here, or point a name of its own at this address."""
    headers = request.headers
    host = headers.get("host", "")
    followed_link = request.url.path == "/" and headers.get("sec-fetch-dest") == "document"
    foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    if (
        not _LOOPBACK.fullmatch(host)
        or headers.get("origin", f"http://{host}") != f"http://{host}"
        or (foreign and not followed_link)
    ):
        return PlainTextResponse("Only Anemo's own page may use this server.", 403, _HEADERS)
    response = await answer(request)
    response.headers.update(_HEADERS)
    return response


def _file(request: Request) -> Response:
    package, name, media_type = _FILES[request.url.path]
    # Found without importing it, which for Bokeh takes a second.
    spec = find_spec(package)
    assert spec
    assert spec.origin
    return Response(Path(spec.origin).parent.joinpath(name).read_bytes(), media_type=media_type)


def _call(name: str, asked: type[BaseModel], handle: Callable[[Any], object]) -> Route:
    async def endpoint(request: Request) -> Response:
        # A form on another page cannot send this type.
        if not request.headers.get("content-type", "").startswith("application/json"):
            return PlainTextResponse("Send JSON.", 415)
        try:
            answer = await run_in_threadpool(
                handle, asked.model_validate_json(await request.body())
            )
        except ValidationError as error:
            problem = error.errors()[0]
            return PlainTextResponse(f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}", 400)
        except AnemoError as error:
            return PlainTextResponse(str(error), 400)
        return Response(to_json(answer, inf_nan_mode="null"), media_type="application/json")

    return Route(f"/api/{name}", endpoint, methods=["POST"])
