"""What the client raises and warns."""

import inspect
import warnings
from collections.abc import Iterable
from typing import Any

from volserve.client.generated.answers import Notice

FUTURE_NEEDED = "future_needed"
# These change no number.
_UNREMARKABLE = ("dates_reordered", "all_fixed")
# A warning points at the line that called them.
_OUR_PACKAGES = ("volserve.client", "volserve.library")


class ServiceError(Exception):
    """A refusal, with the service's message and `code`. `status` is None if it did not answer."""

    def __init__(self, detail: str, code: str = "", status: int | None = None, request_id: str | None = None) -> None:
        super().__init__(detail)
        self.detail, self.code, self.status, self.request_id = detail, code, status, request_id


class JobError(ServiceError):
    """The `job` has no result: it failed, was cancelled, or has not ended."""

    # A Job, whose module imports this one.
    job: Any


class ServiceWarning(UserWarning):
    """What to know before using the numbers."""

    code: str = ""


def warn(notices: Iterable[Notice]) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__package__")).startswith(_OUR_PACKAGES):
        frame, level = frame.f_back, level + 1
    for notice in notices:
        if notice.code not in _UNREMARKABLE:
            warning = ServiceWarning(f"{notice.message} [{notice.code}]")
            warning.code = notice.code
            warnings.warn(warning, stacklevel=level)
