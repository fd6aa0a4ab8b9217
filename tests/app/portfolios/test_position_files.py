import gzip
import io
import json

import openpyxl
import pytest

from tests.support.books import BOOK
from tests.support.fits import problem
from tests.support.series import codes, get
from volserve.app.files.sheets import FileLimits
from volserve.app.portfolios.position_files import read_positions
from volserve.app.portfolios.schemas import PositionsFileOptions
from volserve.estimation.errors import InputError

VALUES = [{"series": "A", "value": 1250000.5}, {"series": "B", "value": -999}]


def read(content, **options):
    file = read_positions(
        content.encode() if isinstance(content, str) else content,
        PositionsFileOptions(**options),
        FileLimits(10**7, 10**6),
    )
    return [each.position.model_dump(exclude_none=True) for each in file.positions]


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "series,value\nA,1250000.5\nB,-999\n",
        (
            "\ufeffFund X\r\nAs of 2024-03-01\r\n\r\nName,Ticker,Market Value\r\n"
            'Acme,A,"$1,250,000.50"\r\nBolt,B,($999)\r\n,Total,1249001.5'
        ),
        "Symbol;Side;MV\nA;Long;1.250.000,50\nB;SHORT;999\n;;\nPrices are as of the close\n".encode("utf-16"),
        "instrument\tnet exposure\nA\t1 250 000.5\nB\t999-\ninstrument\tnet exposure\nGrand Total\t1\n",
        gzip.compress(b"ticker|value|l/s\nA|1250000.5|L\nB|-999|S\n"),
        json.dumps(VALUES),
        workbook([["Notes"]], [["Positions"], [], ["Ticker", "Value"], ["A", 1250000.5], ["B", -999]]),
    ],
    ids=["plain", "report", "german", "tabs", "packed", "records", "workbook"],
)
def test_a_file_is_read_as_a_desk_saves_it(content):
    assert read(content) == VALUES


def test_each_row_may_have_its_own_kind_of_size():
    content = (
        "ticker,qty,value,sensitivity,multiplier,ccy,book\nES,-3,,,50,usd,macro\nA,,10,,,,\n10y,,,-800,,EUR,rates\n"
    )
    assert read(content) == [
        {"series": "ES", "quantity": -3, "multiplier": 50, "currency": "USD", "tag": "macro"},
        {"series": "A", "value": 10},
        {"series": "10y", "sensitivity": -800, "currency": "EUR", "tag": "rates"},
    ]


def test_a_company_whose_name_begins_like_a_total_is_a_position():
    assert [each["series"] for each in read("name,value\nTotal SA,5\nTotalEnergies,6\nB,-2\nTotal,9\n")] == [
        "Total SA",
        "TotalEnergies",
        "B",
    ]


@pytest.mark.parametrize(
    ("content", "words", "remedy"),
    [
        ("ticker,position\nA,5\n", "values or quantities", {"size": "quantity"}),
        ("ticker;value\nA;1.500\n", "ambiguous", {"decimal": "comma"}),
        ("papier,value\nA,5\n", "no header of positions", {"series_column": "Papier"}),
        (workbook(*[[["ticker", "value"], ["A", 1]]] * 2), "Several sheets", {"sheet": "sheet2"}),
        ("ticker,value\nA,5\nB,\n", "Row 3 gives no size for 'B'", None),
        ("ticker,value\nA,5\nB\n", "Row 3 gives no size for 'B'", None),
        ("ticker,value\nA,5\n,7\n", "Row 3 names no series", None),
        ("ticker,value\nA,five\n", "'value' in row 2 is 'five'", None),
        ("ticker,value\nA,5%\n", "percentages", None),
        ("ticker,value,side\nA,-5,long\n", "is long, but", None),
        ("ticker,value,side\nA,5,flat\n", "Write long or short", None),
        ("ticker,qty,ccy\nA,5,GBp\n", "row 2, `currency`", None),
        ("ticker,value\n", "0 positions", None),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_a_doubt_is_refused_with_its_place_and_its_remedy_settles_it(content, words, remedy):
    with pytest.raises(InputError, match=words):
        read(content)
    assert remedy is None or len(read(content, **remedy)) == 1


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
def test_a_files_values_check_its_quantities_and_may_be_in_the_base_currency(desk):
    client, price, rate, url = desk.client, BOOK["A"][300], BOOK["EURUSD"][300], "/v1/portfolios/fund/positions"
    content = f"ticker,qty,value,ccy\nA,100,{101 * price * rate},EUR\nTotal,,{101 * price * rate},\n"
    made = get(client, "/v1/portfolios?name=fund&exchange_rate=EUR:EURUSD", "POST", files={"file": content})
    assert (made["positions"][0]["quantity"], codes(made)) == (100, ["columns_read", "rows_skipped"])
    in_pence = f"ticker,qty,value\nA,100,{price}\n"
    assert "`multiplier`" in problem(client.put(url, content=in_pence), 422)
    assert get(client, f"{url}?size=value", "PUT", content=in_pence)["positions"][0]["value"] == price
    [held] = get(client, url, "PUT", content="ticker,Value (USD),ccy\nA,1000,EUR\n")["positions"]
    assert (held["value"], held["currency"]) == (pytest.approx(1000 / rate), "EUR")
    assert "no series 'Cash'" in problem(client.put(url, content="ticker,value\nA,1\nCash,2\n"), 422)
    assert get(client, "/v1/portfolios/fund")["positions"] == [held]
