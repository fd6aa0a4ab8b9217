"""What a series takes, and what the answer to a day's closes says."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from tests.support.files import DAYS, PRICES, as_csv
from tests.support.fits import problem
from tests.support.series import codes, get

pytestmark = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
TODAY = datetime.now(UTC).date()
HISTORY = list(zip(DAYS[:70], PRICES, strict=False))


@pytest.fixture
def client(serve):
    with serve().client() as client:
        yield client


def stored(client, rows, **params):
    return f"/v1/series/{get(client, '/v1/series', 'POST', content=as_csv(rows), params=params)['id']}"


def add(client, url, rows, **params):
    return client.post(f"{url}/observations", content=as_csv(rows), params=params)


def of(ticker, rows):
    return [["Date", "Close", "Symbol"], *([*row, ticker] for row in rows)] if ticker else [["Date", "Close"], *rows]


NEXT = [(DAYS[70], PRICES[70])]


@pytest.mark.parametrize(
    ("own", "new"),
    [("BRK.B", "brk-b"), ("AAPL", "AAPL US Equity"), ("NASDAQ:AAPL", "AAPL"), ("CLZ19", "CLF20"), ("AAPL", "")],
)
def test_the_same_instrument_is_taken(client, own, new):
    assert add(client, stored(client, of(own, HISTORY)), of(new, NEXT)).json()["added"] == 1


@pytest.mark.parametrize("rows", [of("MSFT", NEXT), of("BRK.A", NEXT), [["Date", "MSFT"], *NEXT]])
def test_another_tickers_row_is_refused(client, rows):
    url = stored(client, of("BRK.B", HISTORY))
    assert "The series is 'BRK.B'" in problem(add(client, url, rows, correction=True), 422)
    assert get(client, url)["observations"] == 69


def test_a_series_follows_a_change_of_ticker_by_its_name(client):
    url = stored(client, of("FB", HISTORY))
    get(client, url, "PATCH", json={"name": "META"})
    assert add(client, url, of("META", NEXT)).json()["added"] == 1


def test_a_series_that_has_only_its_name_is_judged_by_its_prices(client):
    url = stored(client, of("", HISTORY), name="SPX")
    assert "'MSFT'" in problem(add(client, url, of("MSFT", [(DAYS[70], 150.5)])), 422)
    assert codes(add(client, url, of("^GSPC", NEXT)).json()) == ["other_instrument"]
    assert "'^GSPC'" in problem(add(client, url, of("^DJI", [(DAYS[71], PRICES[71])])), 422)


@pytest.mark.parametrize(
    ("step", "ends", "ahead", "status"),
    [(1, -1, [0, 365], 422), (1, -1, [30], 422), (1, -1, [3], 200), (1, -400, [0], 200), (30, -10, [20], 200)],
)
def test_a_date_far_in_the_future_is_refused(client, step, ends, ahead, status):
    url = stored(client, of("", [(TODAY + timedelta(ends - step * k), PRICES[k]) for k in range(30)]))
    answer = add(client, url, of("", [(TODAY + timedelta(days), 990.5 + days / 100) for days in ahead]))
    assert (answer.status_code, get(client, url)["observations"]) == (status, 29 + (status == 200))


def eves(rows):
    return [(f"{day - timedelta(1)}T23:00:00Z", price) for day, price in rows]


@pytest.mark.parametrize(
    ("history", "row", "last"),
    [
        (eves(HISTORY), eves([(DAYS[71], 990.5)]), DAYS[71]),
        (eves(HISTORY), NEXT, DAYS[70]),
        (HISTORY, eves(NEXT), DAYS[70]),
        ([(day - timedelta(1), price) for day, price in HISTORY], eves(NEXT), DAYS[70] - timedelta(1)),
        ([(f"{day}T23:00:00Z", price) for day, price in HISTORY], eves([(DAYS[71], 990.5)]), DAYS[70]),
    ],
)
def test_a_series_keeps_its_convention_for_dates(client, history, row, last):
    assert add(client, stored(client, of("", history)), of("", row)).json()["last_date"] == str(last)


def book(client, rows, **params):
    return get(client, "/v1/series/book", "POST", content=as_csv(rows), params=params)


def changes(answer):
    return answer["created"], answer["corrected"], answer["without_close"]


@pytest.mark.parametrize("params", [{"tag": "desk"}, {}])
def test_a_days_closes_name_what_they_create_correct_and_leave_out(client, params):
    first = book(client, [["Date", *"ABCDEF"], *([day, *[price] * 6] for day, price in HISTORY)], **params)
    assert (changes(first), codes(first)) == ((list("ABCDEF"), [], []), [])
    stored(client, of("", HISTORY), tag="another desk")
    stored(client, of("", HISTORY[-1::-5]), name="weekly", **params)
    get(client, "/v1/series/F", "PATCH", json={"ended": True})
    closes = [["Date", *"ABCE", "DD"], [DAYS[69], "", 990.5, "", "", ""], [DAYS[70], 991.5, 991.5, "", -1, 991.5]]
    answer = book(client, closes, correction=True)
    assert changes(answer) == (["DD"], ["B"], ["C", "E", "D"])
    assert codes(answer) == ["series_created", "series_corrected", "close_missing"]
    assert f"{DAYS[70]} for C, E, D" in answer["warnings"][-1]["message"]
    assert changes(book(client, [["Date", "A"], HISTORY[5]])) == ([], [], [])


@pytest.mark.parametrize(("step", "sizes", "unit"), [(30, [0.05, 0.15], "decimal"), (1, [0.02, 0.6], "percent")])
def test_a_books_returns_share_one_assumed_unit(client, step, sizes, unit):
    returns = (np.random.default_rng(1).normal(size=(120, 2)) * sizes).round(6).tolist()
    rows = [[date(2010, 1, 1) + timedelta(step * k), *row] for k, row in enumerate(returns)]
    assert codes(book(client, [["Date", "CALM", "WILD"], *rows])) == ["unit_assumed"]
    assert {(each["unit"], each["unit_assumed"]) for each in get(client, "/v1/series")["items"]} == {(unit, True)}


def test_a_book_whose_instruments_have_their_own_dates(client):
    head = [["A US Equity", "", "B LN Equity", ""], ["Date", "PX_LAST"] * 2]
    rows = [*head, *([*ours, *theirs] for ours, theirs in zip(HISTORY, HISTORY[5:], strict=False))]
    assert book(client, rows, column="b ln equity")["created"] == ["B LN Equity"]
    found = {each["name"]: each["last_date"] for each in book(client, rows)["items"]}
    assert found == {"A US Equity": str(DAYS[64]), "B LN Equity": str(DAYS[69])}


def test_a_remark_beside_the_closes_is_no_instrument(client):
    book(client, [["Date", "A", "B"], *([day, price, price] for day, price in HISTORY)])
    answer = book(client, [["Date", "A", "B", "Remarks"], [DAYS[70], 991.5, "halted", "checked"]])
    assert [(each["name"], each["outcome"]) for each in answer["items"]] == [("A", "appended"), ("B", "failed")]


def test_numeric_codes_that_pandas_wrote_with_a_point(client):
    rows = [[code, *row] for code in (90001.0, 90002.0) for row in HISTORY]
    assert book(client, [["permno", "date", "close"], *rows])["created"] == ["90001", "90002"]


def test_values_that_have_lost_their_dates_do_not_take_their_neighbours(client):
    rows = [["Date", "A", "Date", "B"], *(["", 5.5, *row] for row in HISTORY)]
    assert "column 1 lacks" in problem(client.post("/v1/series/book", content=as_csv(rows)), 422)


def test_crsps_returns_are_converted(client):
    url = stored(client, [["PERMNO", "date", "RET"], [90001, DAYS[0], 0.25], [90001, DAYS[1], -0.2]])
    assert get(client, f"{url}/returns")["returns"] == pytest.approx(np.log([1.25, 0.8]))
