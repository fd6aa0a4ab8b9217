"""The caller's team, as the API shows it."""

from volserve.app.http.schemas import Schema


class Quota(Schema):
    """How much of something a team has, and may have."""

    used: int
    """What it has."""
    limit: int
    """The most that it may have."""


class Team(Schema):
    """The team that your key belongs to."""

    name: str | None
    """Null while the service has no keys."""
    read_only: bool
    """Whether your key may only read."""
    quotas: dict[str, Quota]
    """Of `series`, `portfolios`, `schedules`, `webhooks` and `stored_bytes`. The last may lag in a large store."""
