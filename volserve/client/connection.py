"""Sends requests, and sends them again where that is safe."""

import json
import random
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from email.utils import parsedate_to_datetime
from itertools import count
from typing import Any
from urllib.parse import quote

import httpx

from volserve.client.errors import FUTURE_NEEDED, ServiceError

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_PASSING_FAULTS = (502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_RETRY_AFTER = 0.25, 10.0, 300.0
# An address that has never answered is more often wrong than down.
_RETRIES_BEFORE_FIRST_ANSWER = 2
_PAGE = 200


class Connection:
    def __init__(self, http: httpx.Client, retries: int, progress: bool | None) -> None:
        self.http, self.progress, self._retries, self._has_answered = http, progress, retries, False
        self.url = str(http.base_url.copy_with(userinfo=b"")).rstrip("/")

    def json(self, method: str, path: str, query: Mapping[str, Any] | None = None, **request: Any) -> Any:
        response = self.send(method, path, query, **request)
        try:
            return response.json()
        except ValueError:
            raise self._stranger(response) from None

    def create(
        self, path: str, query: Mapping[str, Any] | None = None, body: Any = None, key: str | None = None
    ) -> Any:
        """A POST that takes effect once, however often it has to be sent."""
        return self.json("POST", path, query, body=body, key=key or str(uuid.uuid4()))

    def items(self, path: str, query: Mapping[str, Any], most: int | None = None) -> Iterator[Any]:
        """Through every page."""
        cursor, left = None, float("inf") if most is None else most
        while True:
            page = self.json("GET", path, {**query, "limit": min(left, _PAGE), "cursor": cursor})
            yield from page["items"]
            cursor, left = page["next"], left - len(page["items"])
            if cursor is None or left <= 0:
                return

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        body: Mapping[str, Any] | bytes | None = None,
        key: str | None = None,
    ) -> httpx.Response:
        """A request that makes something needs a `key`, since it may be sent again after it has taken effect."""
        request, may_have_acted = self._build(method, path, query or {}, body, key), False
        for attempt in count():
            pause = min(_FIRST_PAUSE * 2**attempt, _LONGEST_PAUSE) * random.uniform(0.75, 1)
            try:
                response = self.http.send(request)
            except httpx.RequestError as cause:
                error, is_unsure = self._unreachable(cause), not isinstance(cause, _NEVER_SENT)
                is_hopeless = not (is_unsure or self._has_answered) and attempt >= _RETRIES_BEFORE_FIRST_ANSWER
            else:
                self._has_answered = True
                if response.is_success or (method == "DELETE" and may_have_acted and response.status_code == 404):
                    return response
                error, is_unsure = self.refusal(response), response.status_code in _PASSING_FAULTS
                pause = max(pause, _retry_after(response))
                is_hopeless = not (is_unsure or response.status_code == 429) or pause > _LONGEST_RETRY_AFTER
            if is_hopeless or attempt >= self._retries:
                break
            may_have_acted |= is_unsure
            time.sleep(pause)
        raise error

    def refusal(self, response: httpx.Response) -> ServiceError:
        try:
            detail, code = (response.json()[name] for name in ("detail", "code"))
        except (ValueError, LookupError, TypeError):
            return self._stranger(response)
        if code == "key_required":
            detail = "This service needs a key. Set VOLSERVE_API_KEY to one from `volserve keys create TEAM`."
        if code == FUTURE_NEEDED:
            detail = f"{detail.partition(' POST ')[0]} Give them as `future`."
        return ServiceError(detail, code, response.status_code, response.headers.get("x-request-id"))

    def _build(self, method: str, path: str, query: Mapping[str, Any], body: Any, key: str | None) -> httpx.Request:
        headers = {} if key is None else {"Idempotency-Key": key}
        if isinstance(body, Mapping):
            body, headers["Content-Type"] = _encoded(body).encode(), "application/json"
        parameters = as_sent(query)
        return self.http.build_request(method, path, params=parameters, content=body, headers=headers)

    def _unreachable(self, cause: httpx.RequestError) -> ServiceError:
        reason = str(cause).rstrip(".") or type(cause).__name__
        return ServiceError(
            f"No answer from {self.url} ({reason}). Check the address, and that `volserve serve` runs there.",
            "unreachable",
        )

    def _stranger(self, response: httpx.Response) -> ServiceError:
        detail = (
            f"{self.url} answered {response.status_code}, and not as volserve does. Check the address and any proxy."
        )
        return ServiceError(detail, "unexpected_answer", response.status_code)


def given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def as_sent(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are not None, in JSON's types."""
    return dict(json.loads(_encoded(given(fields))))


def segment(text: str) -> str:
    """As one part of a path, whatever it holds."""
    return quote(text or " ", safe="").replace(".", "%2E")


def _encoded(fields: Mapping[str, Any]) -> str:
    # NaN is left for the service to refuse, which can name its place.
    return json.dumps(fields, separators=(",", ":"), default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, range | set | frozenset):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent. Pass numbers, text, lists or dictionaries.")


def _retry_after(response: httpx.Response) -> float:
    header = response.headers.get("retry-after", "0")
    with suppress(ValueError):
        return float(header)
    with suppress(ValueError):
        return float(parsedate_to_datetime(header).timestamp() - time.time())
    return 0.0
