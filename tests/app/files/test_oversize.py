"""A file that is too large is refused before its cells are read, and one that only looks so is not."""

import csv
import io
import json

import pandas as pd
import pytest

from tests.support.fits import business_days, problem, simulated_returns
from volserve.app.files.table import Table

pytestmark = pytest.mark.long("postgres")

MOST = 1000
DATES, RETURNS = business_days(MOST + 200), simulated_returns(MOST + 200)


def frame(count, column="return"):
    values = RETURNS[:count] if column == "return" else [100 + each for each in RETURNS[:count]]
    return pd.DataFrame({"date": DATES[:count], column: values})


def as_parquet(table):
    table.to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


FORMS = {
    "csv": lambda table: table.to_csv(index=False),
    "semicolons": lambda table: table.to_csv(
        index=False, sep=";" if len(table.columns) > 1 else "\t", lineterminator="\r\n"
    ),
    "quoted": lambda table: table.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "parquet": as_parquet,
}


@pytest.fixture
def post(serve):
    client = serve(max_returns=MOST).client()
    return lambda content, **params: client.post("/v1/series", content=content, params=params)


@pytest.fixture
def rows_read(monkeypatch):
    sizes, usual = [0], Table.__init__
    monkeypatch.setattr(
        Table, "__init__", lambda self, sheet, *a: sizes.append(len(sheet.rows)) or usual(self, sheet, *a)
    )
    return sizes


@pytest.mark.parametrize("form", FORMS)
def test_one_return_too_many_is_refused_from_the_first_rows(post, rows_read, form):
    for table in (frame(MOST + 1), frame(MOST + 2, "close"), frame(MOST + 1)[["return"]]):
        assert "would have 1,001" in problem(post(FORMS[form](table)), 422)
    assert max(rows_read) < MOST


@pytest.mark.parametrize("form", FORMS)
def test_rows_that_are_blank_or_repeated_do_not_count(post, form):
    with_gaps = frame(MOST + 200)
    with_gaps.loc[600:799, "return"] = None
    for table in (frame(MOST), frame(MOST + 1, "close"), with_gaps, pd.concat([frame(MOST), frame(200)])):
        assert post(FORMS[form](table), closed_days="keep").json()["observations"] == MOST


def test_a_very_wide_file_is_read_only_for_a_named_column(post, rows_read):
    wide = "date," + ",".join(f"S{k}" for k in range(40_000)) + "\n"
    wide += "".join(day + f",{100 + k}" * 40_000 + "\n" for k, day in enumerate(DATES[:3]))
    assert "40,001 columns" in problem(post(wide), 422)
    assert rows_read == [0]
    assert post(wide, column="S7").status_code == 201


def test_the_choice_of_a_column_names_only_some(post):
    wide = pd.DataFrame({f"S{k}": [100, 101, 102] for k in range(2500)}, index=pd.Index(DATES[:3], name="date"))
    assert "`column`" in problem(post(wide.to_csv()), 422)


def test_too_many_tags_are_counted_and_not_read(post):
    assert "Send at most 50" in problem(post(json.dumps({"returns": [1, -1], "tags": ["a"] * 3000})), 422)
