"""What keeps a job from running."""

import asyncio
import shutil
from functools import partial

from volserve.app.context import Services
from volserve.app.jobs.broker import BrokerError
from volserve.app.store.database import DATABASE_ERRORS
from volserve.app.store.schema import schema_fault
from volserve.app.store.shared_query import SharedQuery

_LEAST_FREE_BYTES = 2**20
_NO_DATABASE = "The database does not answer: see that it runs, and the service's log."
_NO_BROKER = "The broker does not answer: see that Redis runs at VOLSERVE_BROKER_URL."


class Readiness:
    def __init__(self, services: Services) -> None:
        checks = {_NO_DATABASE: _store_fault, _NO_BROKER: _broker_fault}
        self._checks = {silence: SharedQuery(partial(check, services)) for silence, check in checks.items()}

    async def faults(self) -> list[str]:
        """A sentence for each thing that is missing. None quotes a driver's error, which may name hosts or users."""
        return list(filter(None, await asyncio.gather(*map(self._fault, self._checks))))

    async def _fault(self, silence: str) -> str | None:
        try:
            return await self._checks[silence].answer()
        except DATABASE_ERRORS:
            return silence


def _store_fault(services: Services) -> str | None:
    settings = services.settings
    if settings.database_url is None and shutil.disk_usage(settings.data_dir).free < _LEAST_FREE_BYTES:
        return "The disk of the data directory is full: make room on it."
    if fault := schema_fault(services.engine):
        return fault
    if services.broker.live_workers():
        return None
    remedy = "start `volserve worker`, or wait" if settings.broker_url else "wait"
    return f"No worker is ready: {remedy} while it loads its kernels (about a minute the first time)."


def _broker_fault(services: Services) -> str | None:
    try:
        services.broker.backlog()
    except BrokerError:
        return _NO_BROKER
    return None
