"""Whatever is uploaded, the answer is a series or a clear refusal, and never a 500."""

import io
import json

import pyarrow
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.files import as_csv, as_xlsx
from tests.support.fits import problem
from tests.support.series import DATES, PRICES, create_series

TABLE = [
    ["Date", "Close", "Volume"],
    *([date, round(price, 2), 1000] for date, price in zip(DATES[:8], PRICES, strict=False)),
]
ODD_CELLS = st.text(max_size=12) | st.sampled_from(
    [
        *("", "nan", "inf", "-1", "0", "1e308", "1e-320", "9" * 400, "1,234", "(5)", "5%", "\x00", '"', "²", "٣"),
        *("0001-01-01", "9999-12-31", "2020-02-30", "2020-01-06T24:00+99:00", "1/2/3", "45000", "1700000000000"),
    ]
)


@st.composite
def damaged_tables(draw):
    table = [list(row) for row in TABLE]
    for row, column, cell in draw(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 2), ODD_CELLS), max_size=6)):
        table[row][column] = cell
    return as_csv(table)


@st.composite
def damaged_bytes(draw, content):
    damaged = bytearray(content)
    for place, byte in draw(st.lists(st.tuples(st.integers(0, len(content) - 1), st.integers(0, 255)), max_size=4)):
        damaged[place] = byte
    return bytes(damaged[: draw(st.none() | st.integers(0, len(content)))])


def check_upload(client, route, content):
    answer = client.post(route, content=content)
    if not answer.is_success:
        assert answer.status_code in (409, 413, 422), answer.text
        problem(answer, answer.status_code)


@pytest.mark.parametrize("route", ["/v1/series", "/v1/series/book", "{url}/observations?correction=true"])
def test_no_damaged_table_breaks_an_upload(serve, route, pytestconfig):
    @settings(max_examples=10 * pytestconfig.getoption("--fuzz-examples"))
    @given(damaged_tables() | damaged_bytes(as_csv(TABLE)) | st.binary(max_size=40))
    def check(content):
        check_upload(client, route.format(url=url), content)

    with serve().client() as client:
        url, _ = create_series(client)
        check()


def as_parquet(columns):
    pyarrow.parquet.write_table(pyarrow.table(columns), file := io.BytesIO())
    return file.getvalue()


COLUMNS = {name: list(column) for name, *column in zip(*TABLE, strict=True)}
CONTAINERS = {"xlsx": as_xlsx(prices=TABLE), "parquet": as_parquet(COLUMNS), "json": json.dumps(COLUMNS).encode()}


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
@pytest.mark.parametrize("container", CONTAINERS)
def test_no_damaged_container_breaks_an_upload(serve, container, pytestconfig):
    @settings(max_examples=2 * pytestconfig.getoption("--fuzz-examples"))
    @given(damaged_bytes(CONTAINERS[container]))
    def check(content):
        check_upload(client, "/v1/series", content)

    with serve().client() as client:
        check()
