"""Lets a series' name stand wherever its id does. Where a text is both, the id wins."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar
from urllib.parse import unquote

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from volserve.app.context import CurrentContext
from volserve.app.data.schemas import DataRequest
from volserve.app.http.names import checked_name
from volserve.app.http.problems import shorten
from volserve.app.series.store import SeriesStore
from volserve.app.store.ids import is_id
from volserve.estimation.errors import InputError

PREFIX = "/v1/series"
_TAKING_NAMES = (f"{PREFIX}/", "/v1/portfolios/")
_Body = TypeVar("_Body", bound=DataRequest)


def ids_of(store: SeriesStore, references: Sequence[str]) -> dict[str, str]:
    """The id for each id or name that a series has."""
    found = {each: each for each in store.existing_among(list(filter(is_id, references)))}
    names = {}
    for each in set(references) - set(found):
        with suppress(ValueError):
            names[each] = checked_name(each)
    named = store.ids_by_name(list(names.values()))
    return found | {each: named[name] for each, name in names.items() if name in named}


def known_ids(store: SeriesStore, references: Sequence[str]) -> list[str]:
    """Those of a request's `series_ids`, each once. Refuses one that is unknown."""
    known = ids_of(store, references)
    if unknown := [each for each in references if each not in known]:
        raise InputError(f"`series_ids` holds {shorten(unknown[0])!a}, which is no series. GET /v1/series lists them.")
    return list(dict.fromkeys(known[each] for each in references))


def id_of(store: SeriesStore, reference: str) -> str:
    """An unknown one stays as it is, for the caller to refuse."""
    return ids_of(store, [reference]).get(reference, reference)


def with_series_id(store: SeriesStore, body: _Body) -> _Body:
    return body if body.series_id is None else body.model_copy(update={"series_id": id_of(store, body.series_id)})


def resolve_path(context: CurrentContext, request: Request) -> None:
    """The router's dependency. It runs before a route reads its path, so that every route is given an id."""
    if "id" in request.path_params:
        request.path_params["id"] = id_of(context.series, unquote(request.path_params["id"]))


class EncodedSlashes:
    """The server decodes a path before it is routed, which would split a name like EUR%2FUSD in two."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].startswith(_TAKING_NAMES) and scope.get("raw_path"):
            segments = map(unquote, scope["raw_path"].split(b"/"))
            scope["path"] = "/".join(each.replace("%", "%25").replace("/", "%2F") for each in segments)
        await self._app(scope, receive, send)
