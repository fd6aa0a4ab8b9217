"""One log format for every process. A line names its request or job, and holds no key and no data."""

import json
import logging
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

_fields: ContextVar[dict[str, Any] | None] = ContextVar("log_fields", default=None)


def configure_logging(log_format: str) -> None:
    handler = logging.StreamHandler()
    is_text = log_format == "text" or (log_format == "auto" and sys.stderr.isatty())
    handler.setFormatter(TextFormatter() if is_text else JsonFormatter())
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    logging.captureWarnings(True)
    for talkative in ("alembic", "celery.app.trace", "celery.worker.strategy", "httpx"):
        logging.getLogger(talkative).setLevel(logging.WARNING)


@contextmanager
def logging_with(**fields: Any) -> Iterator[None]:
    """Every line within carries these fields."""
    token = _fields.set((_fields.get() or {}) | fields)
    try:
        yield
    finally:
        _fields.reset(token)


def add_to_log(**fields: Any) -> None:
    """For the rest of the enclosing `logging_with`, even when called on a thread that it waits for."""
    if (current := _fields.get()) is not None:
        current.update(fields)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            # As log filters have known them since the first release.
            "logger": re.sub(r"^volserve\.(?=app|worker)", "", record.name),
            "process": record.process,
            "message": record.getMessage(),
            **(_fields.get() or {}),
        }
        return json.dumps(line | {"error": trace} if (trace := _trace(record)) else line)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        ids = [f"{name}={value}" for name, value in (_fields.get() or {}).items() if name in ("request_id", "job_id")]
        line = " ".join([self.formatTime(record), record.levelname, record.getMessage(), *ids])
        return f"{line}\n{trace}" if (trace := _trace(record)) else line


def _trace(record: logging.LogRecord) -> str | None:
    """Without the exception's message, which may quote the data that caused it."""
    if not record.exc_info or (error := record.exc_info[1]) is None:
        return None
    frames = "".join(traceback.format_tb(error.__traceback__))
    return f"Traceback (most recent call last):\n{frames}{type(error).__module__}.{type(error).__qualname__}"
