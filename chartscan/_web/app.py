"""Puts the server together: its files, its routes, and what an error becomes."""

from pathlib import Path
from typing import TYPE_CHECKING

import segno
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from chartscan._chart.library import builtin_names, load_chart
from chartscan._core.errors import ChartNotFoundError, ChartscanError
from chartscan._core.options import Options
from chartscan._core.version import __version__
from chartscan._sources.redact import redact
from chartscan._web.guard import Access, Guard
from chartscan._web.guide import Guide
from chartscan._web.pictures import picture_routes
from chartscan._web.uploads import UPLOAD_LIMIT_MB

if TYPE_CHECKING:
    from chartscan._survey.survey import Survey

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def build_app(
    access: Access, out: Path, profile: Path, base: Options, survey: "Survey | None" = None
) -> ASGIApp:
    """`profile` need not exist yet. `base` holds the options that a request starts from."""

    def about(_: Request) -> Response:
        link = access.link
        return JSONResponse(
            {
                "version": __version__,
                "upload_limit_mb": UPLOAD_LIMIT_MB,
                "charts": {name: load_chart(name).title for name in builtin_names()},
                "has_profile": profile.is_file(),
                "has_survey": survey is not None,
                "qr": link and segno.make(link).svg_data_uri(scale=5, light="white"),
            }
        )

    routes = [*_files(), Route("/api/about", about), *picture_routes(base, profile)]
    routes += Guide(out, profile, base).routes
    if survey:
        from chartscan._web.site import survey_routes

        routes += survey_routes(survey)
    expected = (ChartscanError, HTTPException, ClientDisconnect, MemoryError, OSError, Exception)
    return Guard(
        Starlette(routes=routes, exception_handlers=dict.fromkeys(expected, _error)), access
    )


def _files() -> list[Route]:
    """Read once, so that no request leads to the disk."""

    def route(file: Path) -> Route:
        content = file.read_bytes()
        path = "/" if file.suffix == ".html" else f"/static/{file.name}"
        return Route(path, lambda _: Response(content, media_type=_TYPES[file.suffix]))

    folder = Path(__file__).with_name("static")
    return [route(file) for file in folder.iterdir() if file.suffix in _TYPES]


def _error(_: Request, error: Exception) -> Response:
    """400 and 422 stand for the command line's statuses 2 and 3."""
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    if isinstance(error, ChartscanError | ClientDisconnect):
        status = 422 if isinstance(error, ChartNotFoundError) else 400
        return JSONResponse({"error": redact(str(error))}, status)
    if isinstance(error, MemoryError):
        return JSONResponse({"error": "Out of memory. Use a smaller picture."}, 507)
    if isinstance(error, OSError):
        return JSONResponse({"error": f"{error}."}, 500)
    text = f"Internal error ({type(error).__name__}). This is a bug in chartscan."
    return JSONResponse({"error": text}, 500)
