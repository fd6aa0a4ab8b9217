"""Refuses what a team has no room for. Requests that come together can pass a quota by a little."""

from functools import partial

from volserve.app.context import Context
from volserve.app.http.problems import ProblemError
from volserve.app.teams import store
from volserve.app.teams.store import Counted

# A team whose storage is full still gets its day's closes in.
_CLOSES_BYTES = 2**20
_REMEDY = "Or ask whoever runs the service to raise it, with `volserve teams limit`."


class Room:
    """For one request, which may make many."""

    def __init__(self, context: Context, what: Counted) -> None:
        self._context, self._what, self._used = context, what, -1

    def take(self) -> None:
        context, most = self._context, getattr(self._context.limits, f"max_{self._what}")
        if self._used < 0:
            require_storage(context)
            self._used = store.count(context.engine, context.caller.team.id, self._what)
        if self._used >= most:
            detail = f"Your team has {self._used:,} {self._what}, and its limit is {most:,}. Delete some. {_REMEDY}"
            raise ProblemError(403, "quota_exceeded", detail)
        self._used += 1


def require_room(context: Context, what: Counted) -> None:
    Room(context, what).take()


def require_storage(context: Context, appended_bytes: int | None = None) -> None:
    if appended_bytes is not None and appended_bytes <= _CLOSES_BYTES:
        return
    if detail := storage_fault(context):
        raise ProblemError(403, "quota_exceeded", detail)


def storage_fault(context: Context, share: float = 1.0) -> str | None:
    """What to say if the team uses this share of its storage, or more."""
    most = context.limits.max_stored_bytes
    if context.allowance.budgets.database.read(partial(store.database_bytes, context.engine)) < share * most:
        return None
    if (used := stored_bytes(context)) < share * most:
        return None
    return (
        f"Your team stores about {used:,} bytes, and its limit is {most:,}. Delete old runs, jobs or series. {_REMEDY}"
    )


def stored_bytes(context: Context) -> int:
    return context.caller.share.storage.read(partial(store.stored_bytes, context.engine, context.caller.team.id))
