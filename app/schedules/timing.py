"""When a cron expression falls due in a time zone."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from volserve.app.http.schemas import suggest

OVERDUE_MINUTES = 60.0
_FORM = "Write minute, hour, day of month, month and weekday, like `0 22 * * 1-5`."


def times_after(cron: str, time_zone: str, instant: datetime) -> Iterator[datetime]:
    """In UTC. A fixed time that the clocks skip comes just after the skip, and one that they repeat comes once."""
    for local in CronSim(cron, instant.astimezone(ZoneInfo(time_zone))):
        # In the repeated hour, and after the skipped one, the library can name an instant that has passed.
        if (due := local.astimezone(UTC)) > instant:
            yield (instant := due)


def checked_cron(cron: str) -> str:
    cron = " ".join(cron.split())
    if len(cron.split()) != 5 or not (cron.isascii() and cron.isprintable()):
        raise ValueError(f"{cron!a:.60} is not five fields. {_FORM}")
    try:
        next(times_after(cron, "UTC", datetime.now(UTC)))
    except (CronSimError, ValueError) as error:
        raise ValueError(f"{cron!r:.60} is no cron expression ({error}). {_FORM}") from None
    except StopIteration:
        raise ValueError(f"{cron!r:.60} never falls due. {_FORM}") from None
    return cron


def checked_zone(name: str) -> str:
    if name not in _zones():
        close = suggest(name[:60], _zones())
        raise ValueError(
            f"{name!a:.60} is no time zone. {close if close.startswith('Did') else 'Give one like Europe/London.'}"
        )
    return name


@cache
def _zones() -> list[str]:
    # The machine's own zone would differ between the API and the scheduler.
    return sorted(available_timezones() - {"localtime"})
