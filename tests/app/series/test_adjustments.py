"""Splits, payouts, rolls and re-based closes."""

import numpy as np
import pytest

from tests.support.fits import TRUTH, problem, run, run_job
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows, unique

CLOSES = np.array(PRICES[:301])
TRUE_RETURNS = 100 * np.diff(np.log(PRICES))


def body(prices, first=0):
    return {"dates": DATES[first : first + len(prices)], "prices": list(prices)}


def from_row(row, factor, prices=CLOSES):
    return np.where(np.arange(prices.size) >= row, factor, 1) * prices


def returns(client, url):
    return np.array(get(client, f"{url}/returns")["returns"])


def adjust(client, url, row, kind, **size):
    return get(client, f"{url}/adjustments", "POST", json={"date": DATES[row], "kind": kind, **size})


def as_file(first=0, **columns):
    lines = zip(DATES[first:], *columns.values(), strict=False)
    return "\n".join([",".join(["Date", *columns]), *(",".join(map(str, line)) for line in lines)])


def upload(client, **columns):
    series = get(client, "/v1/series", "POST", content=as_file(**columns), params={"name": unique()})
    return f"/v1/series/{series['id']}", series


def test_a_declared_split_mends_the_return_and_the_figure_until_it_is_undone(client):
    url, series = create_series(client, body(from_row(295, 1 / 1.25)))
    get(client, url, "PATCH", json={"pinned_fit_id": run(client, {"series_id": series["id"], "fixed": TRUTH})["id"]})
    assert codes(get(client, f"{url}/risk"))[0] == "large_jump"
    adjust(client, url, 295, "split", ratio=2)
    adjust(client, url, 295, "split", ratio=1.25)
    clean = get(client, f"/v1/fits/{run(client, body(CLOSES) | {'fixed': TRUTH})['id']}/risk")
    mended = get(client, f"{url}/risk")
    assert (codes(mended), mended["rows"][0]["var"]) == (["refit_due"], pytest.approx(clean["rows"][0]["var"], 1e-3))
    assert get(client, f"{url}/returns")["prices"][-1] == CLOSES[-1] / 1.25
    assert [each["ratio"] for each in get(client, f"{url}/adjustments")["items"]] == [1.25]
    assert client.delete(f"{url}/adjustments/{DATES[295]}").status_code == 204
    assert codes(get(client, url)) == ["large_jump"]
    assert "no such adjustment" in problem(client.delete(f"{url}/adjustments/{DATES[295]}"), 404)


def test_a_distribution_is_added_to_its_day_s_price(client):
    url, _ = create_series(client, body(from_row(200, 0.85)))
    adjust(client, url, 200, "distribution", amount=0.15 * CLOSES[200])
    assert returns(client, url) == pytest.approx(TRUE_RETURNS[:300])


def test_a_skipped_return_is_missing_and_a_genuine_one_stays_without_a_warning(client):
    url, _ = create_series(client, body(from_row(290, 0.8)))
    adjust(client, url, 290, "skip")
    table, series = get(client, f"{url}/returns"), get(client, url)
    assert (table["spans"][288:291], series["missing_returns"], codes(series)) == ([1, 0, 1], 1, [])
    adjust(client, url, 290, "genuine")
    assert (returns(client, url)[289] < -20, codes(get(client, url))) == (True, [])


def test_posted_values_take_adjustments_too(client):
    split = {"adjustments": [{"date": DATES[295], "kind": "split", "ratio": 2}], "fixed": TRUTH}
    prices = [None, *from_row(295, 0.5)[1:]]
    url, result = run_job(client, "/v1/fits", {"dates": DATES[300::-1], "prices": prices[::-1]} | split)
    assert returns(client, url) == pytest.approx(TRUE_RETURNS[1:300])
    assert "possible_split" not in codes(result)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"kind": "split"}, "needs its `ratio`"),
        ({"kind": "skip", "amount": 1}, "only for a distribution"),
        ({"kind": "skip", "date": "2020-01-11"}, "the nearest is on 2020-01-10"),
        ({"kind": "skip", "date": DATES[0]}, "no return ends"),
        ({"kind": "skip", "date": "yesterday"}, "ISO 8601"),
    ],
)
def test_a_faulty_adjustment_is_refused(client, fields, words):
    url, _ = create_series(client)
    assert words in problem(client.post(f"{url}/adjustments", json={"date": DATES[5]} | fields), 422)


def test_an_adjustment_is_lifted_when_adjusted_closes_replace_the_raw_ones(client):
    url, _ = create_series(client, body(from_row(200, 0.5)))
    adjust(client, url, 200, "split", ratio=2)
    assert codes(append(client, url, body(CLOSES / 2), correction=True)) == ["adjustment_lifted"]
    assert returns(client, url) == pytest.approx(TRUE_RETURNS[:300])


@pytest.mark.parametrize("factor", [0.5, 0.995, 10])
def test_windows_of_closes_on_a_new_basis_plant_no_return(client, factor):
    url, _ = create_series(client)
    for power, (first, stop) in enumerate([(296, 302), (296, 303), (290, 304), (300, 305)], start=1):
        answer = append(client, url, body(np.array(PRICES[first:stop]) * factor**power, first), correction=True)
        assert "adjusted" in codes(answer)
        assert returns(client, url) == pytest.approx(TRUE_RETURNS[: stop - 1])


def test_wrong_closes_that_are_put_right_are_no_new_basis(client):
    url, _ = create_series(client, body(from_row(298, 1.25)))
    append(client, url, rows(298, 302), correction=True)
    assert returns(client, url) == pytest.approx(TRUE_RETURNS[:301])


def test_a_second_download_s_seventh_digit_is_no_conflict(client):
    url, _ = create_series(client)
    answer = append(client, url, body(np.array(PRICES[290:303]) * (1 + 4e-7), 290))
    assert (answer["added"], answer["unchanged"]) == (2, 11)


@pytest.mark.parametrize(("header", "size", "factor"), [("Stock Splits", 1.25, 0.8), ("Dividends", 0.12, 0.88)])
def test_a_file_s_event_counts_only_where_its_closes_lack_it(client, header, size, factor):
    events = {header: np.where(np.arange(301) == 280, size * (CLOSES if header == "Dividends" else 1), 0)}
    for closes, told in ((from_row(280, factor), ["adjusted"]), (CLOSES, [])):
        url, series = upload(client, Close=closes, **events)
        assert (returns(client, url), codes(series)) == (pytest.approx(TRUE_RETURNS[:300]), told)


def test_a_roll_s_return_is_missing_also_at_the_start_of_an_append(client):
    url, _ = upload(client, Close=from_row(250, 1.04), Contract=["CLF21"] * 250 + ["CLG21"] * 51)
    answer = get(client, f"{url}/observations", "POST", content=as_file(301, Close=[120], Contract=["CLH21"]))
    assert "roll" in answer["warnings"][0]["message"]
    assert np.flatnonzero(np.array(get(client, f"{url}/returns")["spans"]) == 0).tolist() == [249, 300]
