"""What the runner gives a kind of job, and what it expects back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from app.store.bundles import Bundle


@dataclass(frozen=True)
class Work:
    request: Mapping[str, Any]
    # Reads one of the bundles that were stored with the job.
    load: Callable[[str], Bundle]
    threads: int
    # Takes the fraction done. Call it often: it raises when the job must stop.
    on_progress: Callable[[float], None]


@dataclass(frozen=True)
class Outcome:
    result: Mapping[str, Any]
    bundles: Mapping[str, Bundle]


Handler = Callable[[Work], Outcome]
