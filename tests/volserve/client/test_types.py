"""The client's types against the API's document, and its inputs and tables on their own."""

import json
import subprocess
import sys
from datetime import date
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from tests.support.processes import ROOT
from volserve.client import options
from volserve.client.inputs import take_data
from volserve.client.records import Record
from volserve.client.tabular import Columns

SCHEMAS = json.loads((ROOT / "tests/promises/openapi.json").read_text())["components"]["schemas"]
MODULES = ("results", "tables", "readings", "kinds", "series", "schedules", "joint", "joint_tables", "portfolios")
MODULES += ("ledger", "morning", "webhooks", "teams")
RECORDS = {
    name: each
    for module in MODULES
    for name, each in vars(import_module(f"volserve.client.{module}")).items()
    if isinstance(each, type) and issubclass(each, Record) and name in SCHEMAS
}


def test_importing_the_client_loads_neither_numba_nor_the_server():
    code = "import sys; from volserve import Client; Client(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "volserve.app", "volserve.estimation", "fastapi", "sqlalchemy", "pandas", "matplotlib"} & set(
        loaded
    )


@pytest.mark.parametrize("name", RECORDS)
def test_a_type_has_the_fields_of_its_schema(name):
    fields = {field.alias or key for key, field in RECORDS[name].model_fields.items()}
    assert fields - ({"reading"} if name == "Series" else set()) == set(SCHEMAS[name]["properties"])


@pytest.mark.parametrize(
    ("keywords", "schema", "positional"),
    [
        (options.FitOptions, "FitRequest", set()),
        (options.ComparisonOptions, "ComparisonRequest", {"models"}),
        (options.BacktestOptions, "BacktestRequest", set()),
        (options.AnalysisOptions, "AnalysisRequest", {"kind"}),
        (options.ScheduleOptions, "ScheduleRequest", {"cron"}),
        (options.JointOptions, "JointFitRequest", set()),
        (options.JointBacktestOptions, "JointBacktestRequest", set()),
        (options.PortfolioFitOptions, "PortfolioFitRequest", set()),
        (options.WebhookOptions, "WebhookRequest", {"url"}),
        (options.SeriesChange, "SeriesChange", set()),
        (options.MarketOptions, "OptionPricesRequest", {"spot", "options"}),
    ],
)
def test_every_field_of_a_request_has_a_typed_keyword(keywords, schema, positional):
    assert set(SCHEMAS[schema]["properties"]) <= set(keywords.__annotations__) | positional


@pytest.mark.parametrize(
    "data",
    [
        [1, None, 3.5],
        (1, float("nan"), 3.5),
        np.array([[1], [np.nan], [3.5]], dtype=np.float32),
        np.ma.array([1, 99, 3.5], mask=[0, 1, 0]),
        pd.Series([1, pd.NA, 3.5], dtype="Float64"),
        pd.Series([1, None, 3.5], dtype=object),
        pd.DataFrame({"a": [1, np.nan, 3.5]}),
    ],
)
def test_a_series_is_the_same_in_any_container(data):
    assert take_data(data, {}) == {"returns": [1, None, 3.5]}


def test_whole_prices_in_pandas_are_numbers():
    assert take_data(None, {"prices": pd.Series([1, 2])}) == {"prices": [1, 2]}


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.DatetimeIndex(["2024-03-01"]), "2024-03-01T00:00:00"),
        (pd.DatetimeIndex(["2024-03-01"], tz="Asia/Tokyo"), "2024-03-01T00:00:00+09:00"),
        (pd.PeriodIndex(["2024-02"], freq="M"), "2024-02-29T23:59:59"),
        (pd.Index([date(2024, 3, 1)]), "2024-03-01"),
        (pd.Index(["2024-03-01"]), "2024-03-01"),
    ],
)
def test_a_pandas_series_brings_its_dates(index, label):
    assert take_data(pd.Series([1.0], index), {})["dates"] == [label]


@pytest.mark.parametrize(
    ("data", "given", "words"),
    [
        (None, {}, "once"),
        ([1.0], {"prices": [1.0]}, "once"),
        (np.ones((3, 2)), {}, "one series"),
        (3.0, {}, "one series"),
        (["a"], {}, "numbers"),
        ([True, False], {}, "numbers"),
        (pd.Series(pd.to_datetime(["2024-01-01"])), {}, "numbers"),
        (None, {"prices": [1.0], "kind": "returns"}, "Remove `kind`"),
        (b"1\n2", {"dates": ["2024-01-01"]}, "own dates"),
    ],
)
def test_what_is_no_series_is_refused(data, given, words):
    with pytest.raises(ValueError, match=words):
        take_data(data, given)


def test_text_stays_text_in_a_terminal_a_notebook_and_a_spreadsheet():
    table = Columns({"<i>": ["=1+1", "<script>\x1b[2J\n"], "value": [-1.5, None]})
    assert "\x1b" not in repr(table)
    assert len(repr(table).splitlines()) == 3
    assert "<script>" not in table._repr_html_()
    assert "<i>" not in table._repr_html_()
    assert table.to_csv().splitlines()[1] == "'=1+1,-1.5"


def test_times_with_changing_offsets_become_one_index():
    frame = Columns({"dates": ["2024-03-08T16:00:00-05:00", "2024-03-11T16:00:00-04:00"], "a": [1, 2]}).to_pandas()
    assert list(frame.index.hour) == [21, 20]
