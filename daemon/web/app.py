"""The routes put together, and the HTTP status that each kind of failure gets."""

from collections.abc import Callable
from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse

from ..errors import NotFoundError, UsageError
from ..station import Station
from . import api, monitoring, page, reporting
from .outage import DATABASE_AWAY, OUTAGES
from .plots import Plots


def make_app(station: Station, plots: Plots) -> FastAPI:
    # FastAPI's own pages of documentation load their scripts from elsewhere.
    app = FastAPI(title="tilewatch", version=version("tilewatch"), docs_url=None, redoc_url=None)
    app.include_router(api.routes(station), prefix="/api/v1")
    app.include_router(reporting.routes(station), prefix="/api/v1")
    app.include_router(monitoring.routes(station))
    app.include_router(page.routes(station, plots), include_in_schema=False)
    app.add_exception_handler(NotFoundError, _answer_with(404))
    app.add_exception_handler(UsageError, _answer_with(422))
    for outage in OUTAGES:
        app.add_exception_handler(outage, _answer_outage)
    return app


def _answer_with(status: int) -> Callable[[Request, Exception], JSONResponse]:
    return lambda _, error: JSONResponse({"detail": str(error)}, status)


def _answer_outage(_: Request, __: Exception) -> JSONResponse:
    return JSONResponse({"detail": DATABASE_AWAY}, 503, {"Retry-After": "5"})
