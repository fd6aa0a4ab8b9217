"""What typed answers can do: be a table, or ask the service about themselves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar

from volserve.client.base import Record, flat
from volserve.client.connection import Connection
from volserve.client.errors import warn
from volserve.client.generated.answers import Notice
from volserve.client.tabular import Block, Columns, Tabular

__all__ = ["Notice", "Record", "Resource", "Rows", "Table", "flat", "heeded", "lines_of", "listed"]

_NOT_COLUMNS = ("warnings", "adjustments")


class Resource(Record):
    """Something stored, which can ask the service about itself."""

    id: str
    _connection: Connection

    @classmethod
    def _bound(cls, connection: Connection, fields: Any) -> Self:
        resource = cls.model_validate(fields)
        resource._connection = connection
        return resource

    @property
    def _path(self) -> str:
        raise NotImplementedError

    def refresh(self) -> Self:
        """Read it again, in place."""
        return self._become(self._connection.json("GET", self._path))

    def delete(self) -> None:
        self._connection.send("DELETE", self._path)

    def _become(self, fields: Any) -> Self:
        for name, value in self.model_validate(fields):
            setattr(self, name, value)
        return self

    def _read(self, answer: type["_Record"], route: str, query: Mapping[str, Any] | None = None) -> "_Record":
        return heeded(answer, self._connection.json("GET", f"{self._path}/{route}", query))


_Record = TypeVar("_Record", bound=Record)


class Table(Tabular, Record):
    """An answer that holds a table: its `rows`, or else its lists."""

    def columns(self) -> dict[str, list[Any]]:
        fields = dict(self)
        if isinstance(rows := fields.get("rows"), list):
            return Rows(rows).columns()
        lists = {name: cells for name, cells in fields.items() if isinstance(cells, list) and name not in _NOT_COLUMNS}
        return ({"dates": lists["dates"]} if "dates" in lists else {}) | lists

    def _blocks(self) -> list[Block]:
        facts = ", ".join(
            f"{name} {value}" for name, value in self if name in ("kind", "origin", "unit", "period") and value
        )
        return [
            f"{type(self).__name__}: {facts}".rstrip(": "),
            self.columns(),
            *lines_of(getattr(self, "warnings", [])),
        ]


class Rows(Tabular, list[_Record]):
    """A list that is a table too."""

    def columns(self) -> dict[str, list[Any]]:
        return dict(Columns.of([row._cells() for row in self]))


def heeded(answer: type[_Record], fields: Any) -> _Record:
    record = answer.model_validate(fields)
    warn(getattr(record, "warnings", []))
    return record


def lines_of(notices: Iterable[Notice]) -> list[str]:
    return [f"Warning: {notice.message}" for notice in notices]


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
