"""How a file should be read, and how it was."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from volserve.app.data.schemas import MOST_REGRESSORS, ReturnType, Unit, input_fields
from volserve.app.http.schemas import Schema, with_fields

ValueKind = Literal["prices", "returns", "levels"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Separator = Literal["comma", "semicolon", "tab", "pipe", "space", "none"]
Label = Annotated[str, Field(min_length=1, max_length=300)]


@with_fields(
    input_fields(
        Label, "The {label}'s header, or its position from 1. Only a bar's prices are found without it.", "{}_column"
    )
)
class FileOptions(Schema):
    """None is needed unless a 422 asks for it."""

    model_config = ConfigDict(extra="forbid")

    kind: ValueKind | None = None
    """What the values are. By default the header says, or else their signs; `levels` are never guessed."""
    unit: Unit | None = None
    """The unit of the returns. Prices give percent by default."""
    return_type: ReturnType | None = None
    """What returns are; `log` by default."""
    date_column: Label | None = None
    """The dates' header, or their position from 1. `none` reads a file without dates, oldest first."""
    sheet: Label | None = None
    """A workbook's sheet."""
    encoding: Label | None = None
    """The text's encoding, such as `cp1251`."""
    separator: Separator | None = None
    """What parts the fields of a line; `none` for a single column."""
    decimal: DecimalMark | None = None
    """The decimal mark."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date like 01/02/03."""
    missing: list[Label] = Field(default_factory=list, max_length=20)
    """A further mark for a missing value, such as `0`; repeat it for several."""
    regressor_columns: list[Label] = Field(default_factory=list, max_length=MOST_REGRESSORS)
    """A regressor's header, which becomes its name, or `name=header`; repeat it for several."""

    @property
    def is_undated(self) -> bool:
        return (self.date_column or "").lower() == "none"


class SkippedRow(Schema):
    """A row that is no part of the data."""

    row: int
    """Its number in the file, from 1."""
    text: str
    """How it begins."""


class TableReading(Schema):
    """How a file's table was read."""

    format: str
    """`text`, `json`, `workbook` or `parquet`."""
    encoding: str | None
    """That of a text."""
    separator: Separator | None
    """That of a text."""
    sheet: str | None
    """That of a workbook."""
    columns: list[str]
    """The columns that hold numbers, by header or else by position."""
    date_column: str | None
    """The column of dates; null without one."""
    date_format: str | None
    """`ymd`, `dmy` or `mdy`; or, for numbers, `serial` (a spreadsheet's) or `epoch`."""
    rows: int
    """The rows of data."""
    skipped_rows: int
    """The rows that are neither data nor empty: titles, headers, notes and totals."""
    skipped: list[SkippedRow]
    """The first and the last of them, up to 20."""


class Reading(TableReading):
    """How a file's column was read."""

    column: str
    """The column of values."""
    decimal: DecimalMark | None
    """Its decimal mark; null if it shows none."""
    values: int
    """The values that were read."""
    missing: int
    """The rows that have no value."""
    repeated: int
    """The rows that repeat another's date and value, and were left out."""
