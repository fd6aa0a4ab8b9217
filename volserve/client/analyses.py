"""Analyses: their columns on the way in, and their tables on the way out."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from volserve.client.cells import dates_of, iso, numbers
from volserve.client.generated import answers
from volserve.client.jobs import Job
from volserve.client.records import flat, lines_of
from volserve.client.tabular import Block, Columns

# Each kind's tables. The first is its main one, and the summary shows all but the lengthy ones.
_TABLES = {
    "unit_root": ("columns", "tests"),
    "cointegration": ("johansen", "relations", "engle_granger", "lag_choices"),
    "causality": ("tests", "blocks", "responses", "lag_choices"),
    "short_rate": ("parameters", "models"),
    "hjm": ("parameters", "tests"),
    "forecast_comparison": ("rows",),
}
_LENGTHY = ("responses", "lag_choices")
_KEYS = {"columns": "column", "parameters": "parameter"}
# These say what a row is about, and so come first.
_LEADING = ("model", "column", "cause", "effect", "impulse", "response", "parameter", "name")


class AnalysisResult(answers.AnalysisResult):
    """The fields of its kind, such as `rank` or `tests`, are attributes too."""


class AnalysisJob(Job[AnalysisResult]):
    def table(self, name: str | None = None) -> Columns:
        """One of the result's tables, by default the main one."""
        names = _TABLES[self.result.kind]
        if (name := name or names[0]) not in names:
            raise ValueError(f"This analysis has no table {name}. Its tables are {', '.join(names)}.")
        if getattr(self.result, name) is None:  # A list of jobs leaves the longest out.
            self.refresh()
        rows = getattr(self.result, name)
        rows = [{_KEYS[name]: key, **row} for key, row in rows.items()] if isinstance(rows, dict) else rows
        columns = Columns.of([dict.fromkeys(key for key in _LEADING if key in row) | flat(row) for row in rows])
        return Columns({key: cells for key, cells in columns.items() if any(cell is not None for cell in cells)})

    @property
    def _path(self) -> str:
        return f"/v1/analyses/{self.id}"

    def _result_blocks(self) -> list[Block]:
        result = self.result
        span = f", {result.first_date} to {result.last_date}" if result.first_date else ""
        blocks: list[Block] = [f"Analysis {result.kind} of {result.observations:,} rows{span}"]
        for name in _TABLES.get(result.kind, ()):
            if name not in _LENGTHY and (result.kind, name) != ("unit_root", "tests") and (table := self.table(name)):
                blocks += [f"{name}:", table]
        return [*blocks, result.conclusion, *lines_of(result.warnings)]


def columns_of(data: Any, chosen: list[str] | None, dates: Any) -> dict[str, Any]:
    """The fields `columns` and `dates`, from a DataFrame, a pandas Series, a mapping or a file's path."""
    import pandas as pd

    if isinstance(data, str | os.PathLike):
        data = _read(Path(data).expanduser())
    if hasattr(data, "write_csv"):  # polars has no index, so its dates are a column.
        days = [name for name, kind in data.schema.items() if kind.is_temporal()][:1]
        dates = data[days[0]].to_list() if days and dates is None else dates
        data = data.drop(days).to_dict()
    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    if not isinstance(data, Mapping | pd.DataFrame):
        raise TypeError("The data must be a DataFrame, a mapping of names to columns, or a file's path.")
    named = {str(name): values for name, values in data.items()}
    if len(named) != len(list(data)):
        raise ValueError("Two columns have the same name. Rename one.")
    if unknown := [name for name in chosen or () if name not in named]:
        raise ValueError(f"There is no column {unknown[0]}. The columns are {', '.join(named)}.")
    named = {name: named[name] for name in chosen or named}
    if any(isinstance(each, pd.Series) for each in named.values()):
        if not all(isinstance(each, pd.Series) for each in named.values()):
            raise ValueError("Pass all columns as pandas objects, which are matched by their index, or none.")
        named = dict((frame := pd.DataFrame(named)).items())
        dates = dates_of(frame) if dates is None else dates
    columns = {name: numbers(values, f"values of {name}") for name, values in named.items()}
    return {"columns": columns} | ({} if dates is None else {"dates": list(map(iso, dates))})


def _read(path: Path) -> Any:
    """A table with a header. A first column that holds no numbers holds the dates."""
    import pandas as pd

    is_parquet = path.suffix.lower() == ".parquet"
    frame = pd.read_parquet(path) if is_parquet else pd.read_csv(path, na_values=["."], encoding="utf-8-sig")
    first = frame.columns[0]
    if frame[first].dtype.kind not in "iuf":
        return frame.set_index(first)
    if str(first).strip().lower() in ("date", "dates", "year", "time"):
        raise ValueError(f"The column {first} holds numbers. Write its dates like 2024-03-01, or remove it.")
    return frame
