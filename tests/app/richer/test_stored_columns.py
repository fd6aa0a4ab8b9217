"""A series' regressors, volume and realized variance."""

import pytest

from tests.support.columns import VARIANCE, VOLUME, W, X, full_rows
from tests.support.fits import problem, read_csv
from tests.support.in_process import InProcess
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows, unique

FILE = """Datum;Schluss;Umsatz;Mkt-RF;EURUSD=X;RV
15.01.2024;101,5;1.200;-0,5;1,09;0,7
12.01.2024;100,5;2.400.000;0,25;1,1;n/a
16.01.2024;;5;1;1;1
17.01.2024;99,5;1,5M;0;1,08;0,9
"""
OPTIONS = {"volume_column": "Umsatz", "realized_variance_column": "6", "regressor_columns": ["Mkt-RF", "EURUSD=X"]}


def counts(answer):
    return [answer[name] for name in ("added", "unchanged", "corrected", "completed")]


def missing(series):
    return {each["name"]: each["missing"] for each in series["columns"]}


def test_a_file_gives_the_columns_that_are_named_and_no_others(client):
    assert get(client, "/v1/series", "POST", content=FILE)["columns"] == []
    preview = get(client, "/v1/series/preview", "POST", content=FILE, params=OPTIONS)
    assert (preview["volume"], preview["realized_variance"]) == ([2.4e6, 1200, 1.5e6], [None, 0.7, 0.9])
    assert preview["regressors"] == {"Mkt_RF": [0.25, -0.5, 0], "EURUSD_X": [1.1, 1.09, 1.08]}

    form = {"regressor_columns": "market=4", "volume_column": "umsatz"}
    url = client.post("/v1/series", files={"file": FILE}, data=form).headers["Location"]
    later = get(client, f"{url}/observations", "POST", content="Datum;Schluss;Umsatz\n18.01.2024;98,5;3.000\n")
    assert (codes(later), missing(later)) == (["regressor_missing"], {"volume": 0, "market": 1})
    table = read_csv(client.get(f"{url}/returns?format=csv"))
    assert [(row["volume"], row["regressor_market"]) for row in table] == [
        ("1200.0", "-0.5"),
        ("1500000.0", "0.0"),
        ("3000.0", ""),
    ]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (FILE, {"volume_column": "Volume"}, "`volume_column` is 'Volume', but the columns of numbers are"),
        (FILE, {"volume_column": "Mkt-RF"}, "Row 2 of column 'Mkt-RF' is '-0,5', but `volume` cannot be negative"),
        (FILE, {"volume_column": "Schluss", "column": "Schluss"}, "both the series and its `volume`"),
        (FILE, {"regressor_columns": ["a=RV", "a=Umsatz"]}, "the regressor `a` twice"),
        (FILE.replace("RV", "10Y"), {"regressor_columns": "10Y"}, "regressor_columns=x=10Y"),
        (FILE.replace("0,9", "high"), OPTIONS, "Row 5 of column 'RV' is 'high'"),
        (FILE + "17.01.2024;99,5;7;0;1,08;0,9\n", OPTIONS, "1500000 and 7 of `volume`"),
        ('date,close,volume\n2024-01-15,1,"1,200"\n2024-01-16,2,"1,300"\n', {"volume_column": "3"}, "ambiguous"),
        ('{"prices": [1, 2, 3], "volume": [1, 2]}', {}, "`volume` has 2 values"),
        ('{"prices": [1, 2], "realized_variance": [1, -2]}', {}, "`realized_variance` cannot be negative"),
        ('{"prices": [1, 2], "volume": [1, 2]}', {"volume_column": "volume"}, "names a file's column"),
    ],
)
def test_a_faulty_column_is_named(client, content, options, words):
    assert words in problem(client.post("/v1/series", content=content, params=options), 422)


def test_an_append_fills_gaps_freely_and_replaces_only_as_a_correction(client):
    url, _ = create_series(client, rows(0, 10))
    assert counts(append(client, url, full_rows(5, 12))) == [2, 0, 0, 5]
    assert missing(get(client, url)) == {"volume": 4, "realized_variance": 4, "x": 4, "w": 4}
    assert counts(append(client, url, rows(0, 12) | {"volume": [None] * 12})) == [0, 12, 0, 0]

    other = rows(6, 8) | {"regressors": {"x": [9, None]}}
    assert f"the regressor `x` on {DATES[6]}" in problem(client.post(f"{url}/observations", json=other), 409)
    assert counts(append(client, url, other, correction=True)) == [0, 0, 2, 0]
    append(client, url, {"dates": DATES[8:10], "prices": [None, PRICES[9] + 1]}, correction=True)
    append(client, url, rows(5, 8) | {"volume": [None] * 3}, correction=True)
    stored = get(client, f"{url}/returns?from_date={DATES[5]}")
    assert stored["regressors"] == {"x": [X[5], 9, None, *X[9:12]], "w": W[5:8] + W[9:12]}
    assert (stored["volume"], stored["realized_variance"][3]) == ([None] * 3 + VOLUME[9:12], VARIANCE[9])


def test_json_columns_follow_their_dates_past_nulls_and_disorder(client):
    body = {"dates": DATES[4::-1], "prices": [5, None, 3, 2, 1], "regressors": {"values": [-999, 4, 3, None, 1]}}
    url, series = create_series(client, body)
    assert get(client, f"{url}/returns")["regressors"] == {"values": [None, 3, -999]}
    assert "regressor_missing" in codes(series)


@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_resampling_sums_whole_periods(client, kind):
    body = full_rows(0, 22) | {"volume": [*VOLUME[:11], 0, *VOLUME[12:22]]}
    url, _ = create_series(client, body if kind == "prices" else body | {"prices": None, "returns": X[:22]})
    weekly = get(client, f"{url}/returns?sampling=weekly")
    assert (weekly["dates"], weekly["regressors"]) == (DATES[9:20:5], {})
    assert weekly["volume"] == [sum(VOLUME[5:10]), None, sum(VOLUME[15:20])]
    last = get(client, f"{url}/returns?sampling=weekly&from_date={DATES[15]}")
    assert last["realized_variance"] == pytest.approx([sum(VARIANCE[15:20])])


@pytest.mark.parametrize(
    "file",
    [
        (
            "date,ticker,close,volume,vix\n2024-01-15,{0},1,10,7\n2024-01-15,{1},3,30,7\n"
            "2024-01-16,{0},2,20,8\n2024-01-16,{1},4,40,8\n"
        ),
        (
            "Price,Close,Close,Volume,Volume,vix\nTicker,{0},{1},{0},{1},index\nDate,,,,,\n"
            "2024-01-15,1,3,10,30,7\n2024-01-16,2,4,20,40,8\n"
        ),
    ],
)
def test_a_book_gives_each_instrument_its_own_volume_and_the_shared_regressor(client, file):
    options = {"volume_column": "volume", "regressor_columns": "vix"}
    book = get(client, "/v1/series/book", "POST", content=file.format(unique("A"), unique("B")), params=options)
    stored = [get(client, f"/v1/series/{item['series_id']}/returns") for item in book["items"]]
    assert [(each["volume"], each["regressors"]) for each in stored] == [([20], {"vix": [8]}), ([40], {"vix": [8]})]


def test_instruments_never_share_a_volume(client):
    file = "date,A,B,volume\n2024-01-15,1,3,10\n2024-01-16,2,4,20\n"
    assert "names one column" in problem(client.post("/v1/series/book?volume_column=volume", content=file), 422)


def test_a_long_series_has_room_for_fewer_columns(service, kernel_cache):
    client = InProcess(service.services.engine, kernel_cache, max_returns=100).client()
    url, _ = create_series(client, full_rows(0, 101))
    one_more = rows(0, 1) | {"regressors": {"y": [1]}}
    assert "at most 4 columns" in problem(client.post(f"{url}/observations", json=one_more), 422)
