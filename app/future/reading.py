"""Reads the periods ahead as a series' file is read. Unlike a series, they may be one row, or only dates."""

import numpy as np

from volserve.app.data.columns import name_and_kind
from volserve.app.files.containers import open_sheets
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import FileLimits
from volserve.app.files.side_columns import choose_side_columns, read_side_column
from volserve.app.files.table import Table
from volserve.app.files.table_finding import choose_table
from volserve.app.future.schemas import FuturePreview
from volserve.estimation.errors import InputError

_MOST_ROWS = 10_000


def read_future(content: bytes, limits: FileLimits) -> FuturePreview:
    plain, limits = FileOptions(), limits.with_rows(_MOST_ROWS)
    table = choose_table(open_sheets(content, plain, limits), plain, limits, None)
    positions = [str(column.position) for column in table.columns if column.is_numeric]
    table = Table(table.sheet, plain.model_copy(update={"regressor_columns": positions}), limits)
    rows, dates, regressors = np.arange(table.size), None, {}
    if table.is_dated:
        timeline, _ = table.timeline(None, None)
        rows = np.argsort(timeline.instants, kind="stable")
        dates = timeline.labels[rows].tolist()
    for key, column in choose_side_columns(table).items():
        values = read_side_column(table, key, column, rows, None)
        if (gaps := np.isnan(values)).any():
            raise InputError(f"Row {table.row_number(rows[gaps.argmax()])} has no value of {column.name!r:.42}.")
        regressors[name_and_kind(key)[0]] = values.tolist()
    return FuturePreview(regressors=regressors, dates=dates)
