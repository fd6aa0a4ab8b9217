"""The book's latest figures, and the preview of a file."""

import pytest

from tests.support.fits import run
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows, unique


def row_of(client, series):
    [row] = get(client, "/v1/series/book", params={"name": series["name"]})["items"]
    return row


def figures_at(client, url):
    [risk] = get(client, f"{url}/risk")["rows"]
    return {"volatility": get(client, f"{url}/forecast")["volatility"][0], "var": risk["var"], "es": risk["es"]}


def test_the_book_follows_fits_appends_and_corrections(client):
    url, series = create_series(client, name=unique())
    assert [row_of(client, series)[name] for name in ("fit_id", "var", "last_date")] == [None, None, DATES[300]]
    run(client, {"series_id": series["id"]})
    first = figures_at(client, url)
    assert row_of(client, series)["change"] is None

    def check(since, new_returns):
        row, now = row_of(client, series), figures_at(client, url)
        assert {name: row[name] for name in now} == pytest.approx(now, rel=1e-12)
        assert (row["change"].pop("since"), row["new_returns"]) == (since, new_returns)
        assert row["change"] == pytest.approx({name: now[name] - first[name] for name in now})
        return row

    append(client, url, rows(301, 302))
    check(DATES[300], 1)
    first = figures_at(client, url)
    append(client, url, rows(302, 303))
    assert check(DATES[301], 2)["last_date"] == DATES[302]
    # A second fit of the same day is no change.
    refits = [run(client, {"series_id": series["id"]}) for _ in range(2)]
    assert check(DATES[301], 0)["fit_id"] == refits[1]["id"]
    append(client, url, {"dates": [DATES[302]], "prices": [0.97 * PRICES[302]]}, correction=True)
    assert "refit_due" in codes(check(DATES[301], 0))


def test_series_are_listed_by_id_and_a_missing_one_is_left_out(client):
    wanted = [create_series(client)[1]["id"] for _ in range(3)][::2]
    found = get(client, "/v1/series", params={"series_id": [*wanted, "0" * 32, "\0"]})["items"]
    assert [each["id"] for each in found] == wanted[::-1]
    assert get(client, "/v1/series", params={"series_id": "nonsense"})["items"] == []


def test_a_preview_reads_as_a_new_series_would_and_stores_nothing(client):
    file = "Title\nDay;A;B\n" + "".join(
        f"{d};{p:.4f};1\n".replace(".", ",") for d, p in zip(DATES, PRICES, strict=True)
    )
    before = get(client, "/v1/series")
    refused = client.post("/v1/series/preview", content=file)
    assert (refused.status_code, refused.json()["columns"]) == (422, ["A", "B"])
    preview = get(client, "/v1/series/preview?column=A", "POST", content=file)
    assert get(client, "/v1/series") == before
    assert (preview.pop("dates"), preview.pop("values")) == (DATES, [round(each, 4) for each in PRICES])
    assert preview.pop("regressors") == {}
    assert {preview.pop(name) for name in ("volume", "realized_variance", "open", "high", "low")} == {None}
    assert preview.pop("adjustments") == []
    assert preview.items() <= get(client, "/v1/series?column=A", "POST", content=file).items()
