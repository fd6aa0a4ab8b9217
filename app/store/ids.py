"""Unguessable ids that sort by creation time."""

import re
import secrets
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ID = re.compile(r"[0-9a-f]{32}")


def new_id(created_at: datetime) -> str:
    return id_prefix(created_at) + secrets.token_hex(9)


def id_prefix(instant: datetime) -> str:
    """Sorts after the ids made before the instant, and before all others."""
    microseconds = (instant - _EPOCH) // timedelta(microseconds=1)
    return f"{min(max(microseconds, 0), 16**14 - 1):014x}"


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None
