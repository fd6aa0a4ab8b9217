"""A team's share of one API process: a rate of requests, and threads of its own."""

import math
from dataclasses import dataclass, field

from anyio import CapacityLimiter

from volserve.app.access.pools import Pool
from volserve.app.access.records import Team
from volserve.app.settings import Settings
from volserve.app.store.batching import Batches
from volserve.app.teams.meter import Meter
from volserve.estimation.numerics.machine import usable_cores

# A team that was quiet may send this many seconds' requests at once.
BURST_SECONDS = 10
_BODIES_AT_ONCE = 3


@dataclass
class TokenBucket:
    _tokens: float = math.inf
    _filled_at: float = 0.0

    def take(self, per_second: float, now: float) -> float:
        """0 if the request may go on, and else the seconds until one may."""
        room = max(per_second * BURST_SECONDS, 1)
        self._tokens, self._filled_at = min(self._tokens + (now - self._filled_at) * per_second, room), now
        if self._tokens < 1:
            return (1 - self._tokens) / per_second
        self._tokens -= 1
        return 0.0


@dataclass(frozen=True)
class Share:
    """A team's requests wait for its own threads, so that its flood queues in front of nobody else."""

    # The bytes of its large bodies, and its turns at heavy work.
    bodies: Pool
    turns: Pool
    readers: Pool = field(default_factory=lambda: Pool(1))
    bucket: TokenBucket = field(default_factory=TokenBucket)
    routes: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(16))
    submissions: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(4))
    polls: Batches = field(default_factory=lambda: Batches(threads=2))
    storage: Meter = field(default_factory=Meter)

    @classmethod
    def of(cls, settings: Settings) -> "Share":
        return cls(Pool(_BODIES_AT_ONCE * settings.max_body_bytes), Pool(max(usable_cores() // 2, 1)))


@dataclass(frozen=True)
class Caller:
    team: Team
    is_read_only: bool
    share: Share
