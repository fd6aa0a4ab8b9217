"""The options of risk, with --future: a file of the periods ahead, read as the service reads a series."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from typer import Option, TyperException

from volserve.commands.options import Group

_LARGEST_FILE, _MOST_ROWS = 2**25, 10_000


@dataclass
class RiskChoice(Group):
    level: Annotated[list[float] | None, Option(help="Of the VaR, 0.99 by default; repeat it for several.")] = None
    horizon: Annotated[list[int] | None, Option(help="In periods, 1 by default; repeat it for several.")] = None
    position: Annotated[float | None, Option(help="Its value, for losses in money. Negative is short.")] = None
    drift: Annotated[
        str | None, Option(metavar="NUMBER", help="A period's expected log return, 0 by default; or fitted.")
    ] = None
    future: Annotated[
        Path | None,
        Option(help="A file with a row for each period ahead: a column for each regressor, and dates if you like."),
    ] = None

    @cached_property
    def ahead(self) -> dict[str, Any]:
        """As the client's keyword."""
        return {"future": _read(self.future)} if self.future else {}

    @property
    def periods(self) -> int | None:
        """How far the file goes."""
        future = self.ahead.get("future")
        return len(future.get("dates") or next(iter(future["regressors"].values()))) if future else None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in super().given().items() if name not in ("future", "ahead")}


def _read(file: Path) -> dict[str, Any]:
    from volserve.app.http.problems import ProblemError
    from volserve.estimation.errors import InputError

    try:
        return _fields(file.read_bytes())
    except (InputError, ProblemError) as error:
        # The options that would settle a doubt are for the series' own file.
        cause = re.split(r"(?<=\.) (?=[^.]*`)", str(error))[0]
        raise TyperException(
            f"{file}: {cause} Give --future a header row, plain numbers, and any dates like 2024-03-01."
        ) from None


def _fields(content: bytes) -> dict[str, Any]:
    import numpy as np

    from volserve.app.data.columns import name_and_kind
    from volserve.app.files.containers import open_sheets
    from volserve.app.files.schemas import FileOptions
    from volserve.app.files.sheets import FileLimits
    from volserve.app.files.side_columns import choose_side_columns, read_side_column
    from volserve.app.files.table import Table
    from volserve.app.files.table_finding import choose_table
    from volserve.estimation.errors import InputError

    plain, limits = FileOptions(), FileLimits(_LARGEST_FILE, _MOST_ROWS)
    table = choose_table(open_sheets(content, plain, limits), plain, limits, None)
    positions = [str(column.position) for column in table.columns if column.is_numeric]
    table = Table(table.sheet, plain.model_copy(update={"regressor_columns": positions}), limits)
    rows, fields = np.arange(table.size), dict[str, Any](regressors={})
    if table.is_dated:
        timeline, _ = table.timeline(None, None)
        rows = np.argsort(timeline.instants, kind="stable")
        fields["dates"] = timeline.labels[rows].tolist()
    for key, column in choose_side_columns(table).items():
        values = read_side_column(table, key, column, rows, None)
        if (gaps := np.isnan(values)).any():
            raise InputError(f"Row {table.row_number(rows[gaps.argmax()])} has no value of {column.name!r:.42}.")
        fields["regressors"][name_and_kind(key)[0]] = values.tolist()
    return fields
