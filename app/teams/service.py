"""Describes the caller's team."""

from typing import get_args

from volserve.app.context import Context
from volserve.app.teams import quotas, store
from volserve.app.teams.schemas import Quota, Team


def describe(context: Context) -> Team:
    team, limits = context.caller.team, context.limits
    used = {what: store.count(context.engine, team.id, what) for what in get_args(store.Counted)}
    used["stored_bytes"] = quotas.stored_bytes(context)
    found = {what: Quota(used=count, limit=getattr(limits, f"max_{what}")) for what, count in used.items()}
    return Team(name=team.name, read_only=context.caller.is_read_only, quotas=found)
