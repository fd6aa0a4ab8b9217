"""Tables: for pandas, as CSV, and to read in a terminal or a notebook."""

import csv
import html
import io
import os
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_INDEXES = ("dates", "parameter", "step")
_SHOWN_ROWS = 20
# Parts of words and of emoji, which Python does not count as printable.
_JOINS = re.compile("[\u200c\u200d\U000e0020-\U000e007f\U0001f000-\U0001faff]")


class Tabular:
    def columns(self) -> dict[str, list[Any]]:
        raise NotImplementedError

    def to_pandas(self) -> "pd.DataFrame":
        """Indexed by date, parameter or step, where it has one. Times that have offsets become UTC."""
        import pandas as pd

        columns = self.columns()
        if dates := columns.get("dates"):
            has_offsets = datetime.fromisoformat(dates[0]).tzinfo is not None
            columns["dates"] = pd.to_datetime(dates, utc=has_offsets, format="ISO8601")
        frame = pd.DataFrame(columns)
        index = next((name for name in _INDEXES if name in columns), None)
        return frame.set_index(index) if index else frame

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Returns the text, and writes it to the path if there is one."""
        columns, buffer = self.columns(), io.StringIO()
        rows = [columns, *zip(*columns.values(), strict=True)]
        csv.writer(buffer, lineterminator="\n").writerows(map(_inert, row) for row in rows)
        if path is not None:
            Path(path).write_text(buffer.getvalue(), encoding="utf-8")
        return buffer.getvalue()

    def _blocks(self) -> list["Block"]:
        return [self.columns()]

    def __repr__(self) -> str:
        return Summary(self._blocks()).text(_SHOWN_ROWS)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return Summary(self._blocks()).html(_SHOWN_ROWS)


class Columns(Tabular, dict[str, list[Any]]):
    """A table, as lists by heading."""

    def columns(self) -> dict[str, list[Any]]:
        return dict(self)

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> "Columns":
        headings = dict.fromkeys(name for row in rows for name in row)
        return cls({name: [row.get(name) for row in rows] for name in headings})


# A line of text, or a table's columns.
Block = str | Mapping[str, Sequence[Any]]


class Summary:
    """Lines and tables, to print or to show in a notebook."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._blocks = blocks

    def text(self, most_rows: int | None = None) -> str:
        parts = [
            printable(block) if isinstance(block, str) else f"\n{_aligned(block, most_rows)}\n"
            for block in self._blocks
        ]
        return "\n".join(parts).replace("\n\n\n", "\n\n").strip("\n")

    def html(self, most_rows: int | None = None) -> str:
        return "".join(
            f"<p>{html.escape(block)}</p>" if isinstance(block, str) else _marked_up(block, most_rows)
            for block in self._blocks
        )

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return self.html()


def printable(text: str) -> str:
    """On one line, with nothing that a terminal would obey."""
    return "".join(each if each.isprintable() or _JOINS.match(each) else repr(each)[1:-1] for each in text)


def shown(cell: Any) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:,.0f}" if 1e3 <= abs(cell) < 1e15 else f"{cell:#.4g}".rstrip(".")
    return f"{cell:%Y-%m-%d %H:%M:%S %Z}" if isinstance(cell, datetime) else printable(str(cell))


def _inert(cell: Any) -> Any:
    """Keeps a spreadsheet from reading text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _texts(cells: Sequence[Any], most_rows: int | None) -> list[str]:
    if most_rows is None or len(cells) <= most_rows:
        return list(map(shown, cells))
    return [*map(shown, cells[:5]), "...", *map(shown, cells[-5:])]


def _aligned(columns: Mapping[str, Sequence[Any]], most_rows: int | None) -> str:
    padded = []
    for heading, cells in columns.items():
        texts = [printable(heading), *_texts(cells, most_rows)]
        is_words = any(isinstance(cell, str) and not re.fullmatch(r"-?[\d.]+%?", cell) for cell in cells)
        width = max(map(len, texts))
        padded.append([text.ljust(width) if is_words else text.rjust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True)) or "(no rows)"


def _marked_up(columns: Mapping[str, Sequence[Any]], most_rows: int | None) -> str:
    head = "".join(f"<th>{html.escape(heading)}</th>" for heading in columns)
    rows = zip(*(_texts(cells, most_rows) for cells in columns.values()), strict=True)
    body = "".join(f"<tr>{''.join(f'<td>{html.escape(text)}</td>' for text in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
