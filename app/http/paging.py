"""What every list takes and gives."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Protocol, TypeVar

from fastapi import Query
from pydantic import AfterValidator

from volserve.app.store.ids import is_id


class _Identified(Protocol):
    @property
    def id(self) -> str: ...


_Item = TypeVar("_Item", bound=_Identified)


def checked_id(remedy: str) -> AfterValidator:
    def check(text: str | None) -> str | None:
        if text is not None and not is_id(text):
            raise ValueError(remedy)
        return text

    return AfterValidator(check)


Limit = Annotated[int, Query(ge=1, le=200, description="The most items on a page.")]
Cursor = Annotated[
    str | None,
    Query(description="The last page's `next`."),
    checked_id("This is not a cursor. Send the `next` of the previous page."),
]


def page_of(found: Sequence[_Item], limit: int, show: Callable[[_Item], Any] = lambda item: item) -> dict[str, Any]:
    """`found` holds one item more than the limit, if there are more."""
    return {"items": list(map(show, found[:limit])), "next": found[limit - 1].id if len(found) > limit else None}
