"""Teams and keys as the store holds them."""

import hashlib
from dataclasses import dataclass
from datetime import datetime

# It owns what is stored while there are no keys, and the first key gives it its name.
FIRST_TEAM = 1
# Lets people and secret scanners tell a key when they see one.
KEY_PREFIX = "volserve_"
# The longest that a running service goes on with keys and limits that have changed.
KEY_DELAY_SECONDS = 0.5


@dataclass(frozen=True)
class Team:
    id: int
    name: str | None = None
    # None where the setting of the same name holds.
    max_requests_per_second: float | None = None
    max_queued_jobs: int | None = None
    max_series: int | None = None
    max_portfolios: int | None = None
    max_schedules: int | None = None
    max_webhooks: int | None = None
    max_stored_bytes: int | None = None

    @property
    def own_limits(self) -> dict[str, float | None]:
        return {name: value for name, value in vars(self).items() if name.startswith("max_")}


@dataclass(frozen=True)
class Key:
    digest: str
    team: Team
    is_read_only: bool
    created_at: datetime
    revoked_at: datetime | None

    @property
    def id(self) -> str:
        """Names the key without giving it away."""
        return self.digest[:12]


def digest_of(secret: str) -> str:
    """A key is 256 random bits, so a salt or a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
