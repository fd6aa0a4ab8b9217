"""Makes every error a problem, whoever raised it."""

import logging

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from volserve.app.access.allowances import BusyError
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.http.validation import describe_errors
from volserve.app.store.database import DATABASE_ERRORS, first_line, is_outage
from volserve.estimation.errors import InputError

logger = logging.getLogger(__name__)


def install_error_handlers(api: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, InputError, BusyError, *DATABASE_ERRORS):
        api.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    return as_problem(request, error).response()


def as_problem(request: Request, error: Exception) -> ProblemError:
    if isinstance(error, ProblemError):
        return error
    if isinstance(error, HTTPException):
        return _routing_problem(request, error)
    if isinstance(error, RequestValidationError):
        return ProblemError(422, "invalid_request", describe_errors(error.errors(), error.body))
    if isinstance(error, BusyError):
        detail = "Other large requests have kept this one waiting too long. Send it again shortly."
        return ProblemError(429, "busy", detail, {"Retry-After": "5"})
    if isinstance(error, InputError):
        return ProblemError(422, "invalid_request", str(error))
    if isinstance(error, DATABASE_ERRORS) or is_outage(error):
        logger.warning("The database failed: %s", first_line(error))
        detail = "The database is down, full or not migrated. Try again shortly; GET /health/ready says more."
        return ProblemError(503, "database_unavailable", detail, {"Retry-After": "2"})
    return ProblemError(500, "internal_error", "The service met an unexpected error. Its log has the details.")


def _routing_problem(request: Request, error: HTTPException) -> ProblemError:
    path = request.scope["path"]
    if error.status_code == 404:
        return ProblemError(404, "not_found", f"There is no route {shorten(path)}. The routes are listed at /docs.")
    if error.status_code == 405:
        allowed = ", ".join(_methods_of(request.app, path) or ["GET"])
        detail = f"{shorten(path)} does not take {shorten(request.method)}. Use {allowed}."
        return ProblemError(405, "method_not_allowed", detail, {"Allow": allowed})
    return ProblemError(error.status_code, "bad_request", error.detail, error.headers)


def _methods_of(api: FastAPI, path: str) -> list[str]:
    """The router itself names only the methods of the first route that matches."""
    routes = [route for route in iter_route_contexts(api.routes) if compile_path(route.path or "")[0].match(path)]
    methods = {method for route in routes for method in route.methods or ()}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)
