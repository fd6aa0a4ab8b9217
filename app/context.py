"""What the routes work with. The command line puts it together, for either deployment."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Engine

from app.jobs.broker import Broker
from app.jobs.store import JobStore
from app.jobs.waiting import Waiters
from app.kernels import ApiKernels
from app.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    engine: Engine
    broker: Broker
    waiters: Waiters
    kernels: ApiKernels

    @property
    def jobs(self) -> JobStore:
        return JobStore(self.engine)


async def _context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


CurrentContext = Annotated[Context, Depends(_context_of)]
