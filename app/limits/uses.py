"""How much of a limit is used, and which changes in that are worth an event. Limits and uses are kept as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

# What tells one of a subject's limits from the others, whatever its amount.
_IDENTITY = ("name", "measure", "level", "horizon", "side", "position", "tag", "basis")
_EVENTS = {"ok": "limit.cleared", "warning": "limit.warning", "exceeded": "limit.exceeded", "unknown": "limit.unknown"}


def identity_of(limit: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(limit.get(name) for name in _IDENTITY)


def use_of(limit: Mapping[str, Any], value: float) -> dict[str, Any]:
    """The fields of `LimitUse`. A figure that equals the amount is within the limit."""
    use = value / limit["amount"]
    status = "exceeded" if use > 1 else "warning" if use >= limit["warn_at"] else "ok"
    return {**dict.fromkeys(_IDENTITY), **limit, "value": value, "use": use, "status": status, "reason": None}


def unknown_use(limit: Mapping[str, Any], reason: str) -> dict[str, Any]:
    """A limit that cannot be measured is never taken to be kept."""
    return {**dict.fromkeys(_IDENTITY), **limit, "value": None, "use": None, "status": "unknown", "reason": reason}


def limit_changes(
    before: Sequence[Mapping[str, Any]], now: Sequence[Mapping[str, Any]]
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """An event's type, for each limit whose status is another. A new one has an event only if it is near or over."""
    statuses = {identity_of(each): each["status"] for each in before}
    for use in now:
        if use["status"] != statuses.get(identity_of(use), "unknown" if use["status"] == "unknown" else "ok"):
            yield _EVENTS[use["status"]], use


def describe_limit(limit: Mapping[str, Any]) -> str:
    """Such as "the 99% VaR over 10 periods of the tag 'rates'"."""
    words = f"the {100 * limit['level']:g}% {'VaR' if limit['measure'] == 'var' else 'expected shortfall'}"
    words += f" over {limit['horizon']} periods" if limit["horizon"] > 1 else ""
    if tag := limit.get("tag"):
        words = f"the contribution of {tag!r} to {words}" if limit["basis"] == "contribution" else f"{words} of {tag!r}"
    elif limit.get("side") == "short":
        words += " of a short position"
    return f"{words} ({limit['name']})" if limit.get("name") else words
