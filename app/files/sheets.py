"""A file's cells, before any is understood."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from volserve.app.access.allowances import RequestAllowance
from volserve.app.context import Context
from volserve.app.files.schemas import Separator
from volserve.app.http.problems import ProblemError
from volserve.estimation.errors import InputError

# A number is one that the file itself stores as such. An empty cell is "".
Cell = str | float

# Stands in a workbook's cell whose formula no spreadsheet has yet calculated.
UNSAVED_FORMULA = "(a formula with no saved value)"

# A joiner stays only between two characters beyond ASCII, where it may be part of a word or an emoji.
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\ufeff\ud800-\udfff]"
    r"|[\u200c\u200d](?:(?<![^\x00-\x7f\d].)|(?![^\x00-\x7f\d]))"
)
_LIGHT_BYTES = 2**17
_PLAIN_FORMS = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "\xa0\u2009\u202f\u3000"), ord(" "))
    | dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2013\u2014"), ord("-"))
    | {ord("\u2019"): ord("'"), ord("\uffe5"): ord("¥")}
)


@dataclass(frozen=True)
class Sheet:
    rows: list[list[Cell]]
    format: str
    name: str | None = None
    encoding: str | None = None
    separator: Separator | None = None
    # Each row's line in a text, where a row can span several.
    lines: list[int] | None = None
    # A JSON or Parquet file's names become a row here, which its owner does not count.
    first_number: int = 1
    ends_mid_line: bool = False
    is_hidden: bool = False
    # A series in the service's own JSON, whose every row is meant.
    is_posted: bool = False
    # Where the rows begin in the file's, if they are one instrument's block of columns.
    first_column: int | None = None

    def number(self, index: int) -> int:
        return self.lines[index] if self.lines else index + self.first_number


@dataclass(frozen=True)
class FileLimits:
    unpacked_bytes: int
    rows: int
    # The most returns in a series, if the file is to give only one.
    returns: int | None = None
    # None outside a request.
    allowance: RequestAllowance | None = None

    @classmethod
    def of(cls, context: Context, *, is_one_series: bool = False) -> "FileLimits":
        most, size = context.settings.max_returns, context.settings.max_body_bytes
        return cls(size, 4 * most + 1000, most if is_one_series else None, context.allowance)

    def with_rows(self, rows: int) -> "FileLimits":
        return replace(self, rows=rows)

    def take_turn(self, size: int) -> None:
        """To read so many bytes holds the interpreter for long, so a team's large files wait for each other."""
        if self.allowance and size > _LIGHT_BYTES:
            self.allowance.take_turn()

    @property
    def cells(self) -> int:
        return self.unpacked_bytes // 4

    def check(self, rows: int, cells: int) -> None:
        if rows > self.rows or cells > self.cells:
            raise too_large(f"The file has more than {self.rows:,} rows or {self.cells:,} cells.")


def too_large(cause: str) -> ProblemError:
    return ProblemError(413, "body_too_large", f"{cause} Send it in parts, or without what is not needed.")


def too_many_returns(count: int, most: int) -> InputError:
    return InputError(
        f"A series holds at most {most:,} returns, and this one would have {count:,}. "
        "Store the latest part, or sample it less often."
    )


def unsaved_formula(place: str) -> InputError:
    return InputError(
        f"{place} is a formula with no saved value. Open the workbook in a spreadsheet and save it, so that its "
        "formulas are calculated; or send the values."
    )


def visible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def tidy(text: str) -> str:
    """With the typographer's and the full-width forms of characters made plain."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text).translate(_PLAIN_FORMS)).strip()


def as_cell(value: Any) -> Cell:
    if isinstance(value, float):
        return value if value == value else ""
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(visible(str(value)))


def as_text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def filled_forward(texts: Iterable[str]) -> list[str]:
    last = ""
    return [last := text or last for text in texts]


def quote(cell: Cell) -> str:
    return repr(as_text(cell)[:40])
