"""Errors as RFC 9457 problem details."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import HTTPException, Response

from volserve.app.http.schemas import Schema

MEDIA_TYPE = "application/problem+json"
_LONGEST_DETAIL = 1000


class Problem(Schema):
    """An error, as RFC 9457 describes it."""

    type: str
    """Always `about:blank`; `code` tells problems apart."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name for the kind of problem, for programs."""
    detail: str
    """The cause, the place and the remedy."""
    columns: list[str] | None = None
    """Only when a preview is refused: the file's first 100 columns of numbers, to choose among."""


class ProblemError(HTTPException):
    """Raised anywhere in a request to answer it with a problem."""

    def __init__(self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, detail, headers)
        self.code = code
        self.extensions: dict[str, Any] = {}

    def response(self) -> Response:
        problem = {
            "type": "about:blank",
            "title": HTTPStatus(self.status_code).phrase,
            "status": self.status_code,
            "code": self.code,
            "detail": shorten(self.detail, _LONGEST_DETAIL),
        } | self.extensions
        # Escaped to ASCII, as a detail may quote text that UTF-8 cannot encode.
        return Response(json.dumps(problem), self.status_code, self.headers, MEDIA_TYPE)


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else f"{text[:length]}..."


def documented(descriptions: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these problems."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": text, "content": content} for status, text in descriptions.items()}
