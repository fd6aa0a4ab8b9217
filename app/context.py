"""What the routes work with."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Engine

from volserve.app.access.allowances import RequestAllowance
from volserve.app.access.shares import Caller
from volserve.app.events.store import EventStore
from volserve.app.jobs.broker import Broker
from volserve.app.jobs.store import JobStore
from volserve.app.jobs.waiting import Waiters
from volserve.app.kernels import ApiKernels
from volserve.app.ledger.store import LedgerStore
from volserve.app.portfolios.store import PortfolioStore
from volserve.app.schedules.store import ScheduleStore
from volserve.app.series.store import SeriesStore
from volserve.app.settings import Settings
from volserve.app.store.ids import new_id
from volserve.app.webhooks.store import WebhookStore


@dataclass(frozen=True)
class Services:
    """The command line puts these together, for either deployment."""

    settings: Settings
    engine: Engine
    broker: Broker
    waiters: Waiters
    kernels: ApiKernels


@dataclass(frozen=True)
class Stores:
    """One team's, for code that a worker runs too."""

    engine: Engine
    team_id: int

    @property
    def jobs(self) -> JobStore:
        return JobStore(self.engine, self.team_id)

    @property
    def series(self) -> SeriesStore:
        return SeriesStore(self.engine, self.team_id)

    @property
    def portfolios(self) -> PortfolioStore:
        return PortfolioStore(self.engine, self.team_id)

    @property
    def ledger(self) -> LedgerStore:
        return LedgerStore(self.engine, self.team_id)

    @property
    def events(self) -> EventStore:
        return EventStore(self.engine, self.team_id)

    @property
    def webhooks(self) -> WebhookStore:
        return WebhookStore(self.engine, self.team_id)


@dataclass(frozen=True)
class Context(Services):
    """One request's. Its stores see only the caller's team."""

    caller: Caller
    allowance: RequestAllowance
    # The id for what the request makes. It is the same on each attempt with one Idempotency-Key.
    creation_id: str

    @property
    def stores(self) -> Stores:
        return Stores(self.engine, self.caller.team.id)

    @property
    def jobs(self) -> JobStore:
        return self.stores.jobs

    @property
    def series(self) -> SeriesStore:
        return self.stores.series

    @property
    def schedules(self) -> ScheduleStore:
        return ScheduleStore(self.engine, self.caller.team.id)

    @property
    def limits(self) -> Settings:
        """The settings, with the team's own limits in their place."""
        own = {name: value for name, value in self.caller.team.own_limits.items() if value}
        return self.settings.model_copy(update=own)


async def _context_of(request: Request) -> Context:
    state = request.state
    creation_id = getattr(state, "creation_id", None) or new_id(datetime.now(UTC))
    return Context(
        **vars(request.app.state.services), caller=state.caller, allowance=state.allowance, creation_id=creation_id
    )


CurrentContext = Annotated[Context, Depends(_context_of)]
