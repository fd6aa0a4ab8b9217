"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module
from importlib.metadata import version

from anyio import to_thread
from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline

from volserve.app.access.gate import PUBLIC_PATHS, STATIC_PATH, Gate
from volserve.app.context import Services
from volserve.app.dashboard.routes import add_dashboard
from volserve.app.health.service import Readiness
from volserve.app.http.handlers import install_error_handlers
from volserve.app.http.observing import Observer
from volserve.app.http.openapi import add_openapi
from volserve.app.http.outermost import add_outermost
from volserve.app.jobs.kinds import KINDS
from volserve.app.metrics.service import request_latency
from volserve.app.series.naming import EncodedSlashes

_DESCRIPTION = """
Estimates stochastic-volatility models. Post returns or prices to `/v1/fits`, wait for the job, and read its
estimates, volatility path, forecasts, risk and option prices. `/v1/comparisons` weighs models, and `/v1/backtests`
tries one out of sample. `/v1/series` stores series from files, and `/v1/schedules` estimates them again every night.
`/v1/joint-fits` models several series together, and `/v1/portfolios` gives the risk of positions in them.
`/v1/morning` says what needs attention, `/v1/ledger` keeps what was reported, and `/v1/webhooks` tell your programs.
`/v1/analyses` tests for unit roots, cointegration and causality, and fits models of interest rates.

Results are in the unit of the input. Errors are `application/problem+json`, and their `detail` names the cause, the
place and the remedy.
"""
# Those with routes, besides the kinds of job. This is their order in the OpenAPI document.
_OTHER_FOLDERS = (
    *("series", "portfolios", "future", "schedules", "runs", "morning", "ledger", "limits", "webhooks", "events"),
    *("jobs", "models", "teams", "health", "metrics"),
)
# Each team's own limits bound the threads. One bound for all would let a few teams take every thread.
_THREADS = 10_000


def create_app(services: Services) -> FastAPI:
    api = FastAPIOffline(
        title="volserve",
        version=version("volserve"),
        description=_DESCRIPTION,
        lifespan=lambda _: _running(services),
        generate_unique_id_function=lambda route: route.name,
        # ReDoc loads its logo from the network, and `add_openapi` adds the other page.
        redoc_url=None,
        docs_url=None,
        static_url=STATIC_PATH,
    )
    api.state.services, api.state.readiness, api.state.latency = services, Readiness(services), request_latency()
    api.add_middleware(EncodedSlashes)
    api.add_middleware(Gate, services=services)
    api.add_middleware(Observer, latency=api.state.latency)
    add_outermost(api, services.settings)
    for router in _routers():
        api.include_router(router)
    add_dashboard(api)
    install_error_handlers(api)
    add_openapi(api, PUBLIC_PATHS, STATIC_PATH)
    return api


def _routers() -> list[APIRouter]:
    folders = [*(folder for kind in KINDS.values() for folder in kind.folders), *_OTHER_FOLDERS]
    return [import_module(f"volserve.app.{folder}.routes").router for folder in folders]


@asynccontextmanager
async def _running(services: Services) -> AsyncIterator[None]:
    to_thread.current_default_thread_limiter().total_tokens = _THREADS
    async with services.waiters.running():
        yield
