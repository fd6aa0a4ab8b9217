from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.files import as_csv
from tests.support.fits import RETURNS, TRUTH, problem, read_csv, run, run_job
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows, unique

FILE = as_csv([["Date", "Close"], *zip(DATES[:301], PRICES[:301], strict=True)])


def test_a_file_is_stored_however_it_is_sent(client):
    name = unique("=<b>'; --")
    answers = [
        client.post("/v1/series", content=FILE, headers={"Content-Type": "application/json"}),
        client.post("/v1/series", files={"file": ("x.csv", FILE)}, data={"name": name, "tag": ["b", "a"]}),
        client.post("/v1/series", json=rows(0, 301) | {"tags": ["a"]}),
    ]
    for answer in answers:
        series = answer.json()
        assert (answer.status_code, series["observations"], series["first_date"]) == (201, 300, DATES[1])
        table = get(client, f"{answer.headers['Location']}/returns")
        assert (table["dates"], table["returns"]) == (DATES[1:301], pytest.approx(100 * np.diff(np.log(PRICES[:301]))))
    [found] = get(client, "/v1/series", params={"name": name.upper()})["items"]
    assert (found["name"], found["tags"], answers[0].json()["reading"]["column"]) == (name, ["a", "b"], "Close")


def test_series_are_listed_changed_and_deleted(client):
    tag, name = unique("tag"), unique()
    urls = [create_series(client, rows(0, 5), tag=tag)[0] for _ in range(3)]
    page = get(client, "/v1/series", params={"tag": tag, "limit": 2})
    rest = get(client, "/v1/series", params={"tag": tag, "cursor": page["next"]})
    assert [f"/v1/series/{each['id']}" for each in page["items"] + rest["items"]] == urls[::-1]
    assert get(client, urls[0], "PATCH", json={"name": name, "tags": []})["tags"] == []
    assert "exists" in problem(client.patch(urls[1], json={"name": name.upper()}), 409)
    assert urls[0] in problem(client.post("/v1/series", json=rows(), params={"name": name}), 409)
    assert client.delete(urls[1]).status_code == 204
    assert "no series" in problem(client.get(urls[1]), 404)
    assert len(get(client, "/v1/series", params={"tag": tag})["items"]) == 1


@pytest.mark.parametrize(
    ("body", "params", "words"),
    [
        (rows() | {"nmae": "x"}, {}, "Did you mean `name`"),
        (rows() | {"dates": DATES[1:]}, {}, "400 entries"),
        (rows(), {"kind": "returns"}, "differ in `kind`"),
        (rows(), {"name": "a\0"}, "printable"),
        (rows(), {"colum": "x"}, "Did you mean `column`"),
        (rows(0, 1), {}, "at least 2"),
        ({"dates": DATES, "returns": PRICES}, {}, "looks like prices"),
        ({"returns": RETURNS, "return_type": "simple"}, {}, "`unit`"),
    ],
)
def test_a_faulty_series_is_refused(client, body, params, words):
    assert words in problem(client.post("/v1/series", json=body, params=params), 422)


def test_appending_twice_is_harmless_and_another_value_needs_a_correction(client):
    url, _ = create_series(client)
    answers = [append(client, url, rows(299, 303)) for _ in range(2)]
    assert [(each["added"], each["unchanged"], each["observations"]) for each in answers] == [(2, 2, 302), (0, 4, 302)]
    other = {"dates": [DATES[302], DATES[303]], "prices": [PRICES[302] * 1.01, PRICES[303]]}
    assert DATES[302] in problem(client.post(f"{url}/observations", json=other), 409)
    assert get(client, url)["observations"] == 302
    assert append(client, url, other, correction=True)["corrected"] == 1
    assert get(client, f"{url}/returns")["prices"][-2:] == other["prices"]
    removal = {"dates": [DATES[302]], "prices": [None], "correction": True}
    assert append(client, url, removal)["observations"] == 302
    assert "`kind`" in problem(client.post(f"{url}/observations", json={"dates": DATES[:1], "returns": [0.1]}), 422)


def test_concurrent_appends_lose_nothing(client):
    url, _ = create_series(client)
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda day: append(client, url, rows(day, day + 1)), [*range(301, 325)] * 2))
    assert sum(answer["added"] for answer in answers) == 24
    assert get(client, f"{url}/returns")["prices"] == PRICES[1:325]


def test_a_single_row_is_read_as_the_first_file_was(client):
    history = b"Tag;EUR;USD\n12.01.2021;1,5;2,25\n13.01.2021;1,6;2,26\n"
    url = client.post("/v1/series?column=USD", content=history).headers["Location"]
    answer = get(client, f"{url}/observations", "POST", content=b"Tag;EUR;USD\n01.02.2021;1,700;2,275\n")
    assert (answer["last_date"], get(client, f"{url}/returns")["prices"]) == ("2021-02-01", [2.26, 2.275])
    assert "'JPY'" in problem(client.post(f"{url}/observations", content=b"Tag;JPY\n02.02.2021;2,3\n"), 422)


def test_a_fit_keeps_the_data_that_it_saw(client):
    url, series = create_series(client)
    before = get(client, f"{url}/returns")
    job = run(client, {"series_id": series["id"], "fixed": TRUTH})
    append(client, url, {"dates": DATES[5:6], "prices": [50.0]}, correction=True)
    client.delete(url)
    assert get(client, f"/v1/fits/{job['id']}/returns") == before
    assert job["result"]["log_likelihood"] == run(client, rows(0, 301) | {"fixed": TRUTH})["result"]["log_likelihood"]
    assert [each["id"] for each in get(client, "/v1/fits", params={"series_id": series["id"]})["items"]] == [job["id"]]


def test_every_kind_of_job_takes_a_range_and_a_sampling(client):
    _, series = create_series(client, rows())
    weekly = {"series_id": series["id"], "sampling": "weekly", "from_date": "2020-02-01", "to_date": "2021-06-30"}
    for route, options in {
        "fits": {"fixed": TRUTH},
        "comparisons": {"models": [{}, {"errors": "t"}], "draws": 400, "prefilter": True, "prefilter_lags": 0},
        "backtests": {"fixed": TRUTH, "start": 60},
    }.items():
        _, result = run_job(client, f"/v1/{route}", weekly | options)
        assert (result["first_date"], result["last_date"], result["periods_per_year"]) == (
            "2020-02-07",
            "2021-06-25",
            52,
        )
    assert "leave 17 of its 400" in problem(
        client.post("/v1/fits", json={"series_id": series["id"], "sampling": "monthly"}), 422
    )
    assert "stored series" in problem(client.post("/v1/fits", json={"returns": RETURNS, "sampling": "weekly"}), 422)


def test_a_book_has_an_outcome_for_each_instrument(client):
    names, tag = [unique(letter) for letter in "ABCDE"], unique("tag")

    def send(header, *lines, **params):
        book = get(client, "/v1/series/book", "POST", content=as_csv([["Date", *header], *lines]), params=params)
        return [item["outcome"] for item in book["items"]], book

    first = [
        [day, price, "" if k < 5 else 2 * price, -price, ""]
        for k, (day, price) in enumerate(zip(DATES[:30], PRICES, strict=False))
    ]
    outcomes, book = send(names[:4], *first, tag=tag, kind="prices")
    assert (outcomes, book["failed"]) == (["created", "created", "failed", "empty"], 1)
    assert "positive" in book["items"][2]["error"]["detail"]
    assert [each["observations"] for each in get(client, "/v1/series", params={"tag": tag})["items"]] == [24, 29]
    later = (
        [names[1].lower(), names[0], names[4]],
        [DATES[29], 2 * PRICES[29], 1.5, ""],
        [DATES[30], 200.5, 100.5, 7.5],
    )
    outcomes, book = send(*later)
    assert (outcomes, book["items"][1]["error"]["code"]) == (["appended", "failed", "created"], "value_conflict")
    outcomes, book = send(*later, correction=True)
    assert (outcomes, codes(book["items"][1])) == (["unchanged", "corrected", "unchanged"], ["possible_bad_tick"])


def test_statistics_come_as_json_and_as_csv(client):
    url, _ = create_series(client, {"returns": RETURNS, "unit": "percent"})
    found = get(client, f"{url}/statistics")
    table = {row["statistic"]: row for row in read_csv(client.get(f"{url}/statistics?format=csv"))}
    assert found["sd"]["value"] == pytest.approx(np.std(RETURNS, ddof=1)) == float(table["sd"]["value"])
    assert float(table["ljung_box_squares_20"]["p_value"]) == found["ljung_box"]["squares"][1]["p_value"]
    assert "needs dates" in problem(client.get(f"{url}/statistics?sampling=weekly"), 422)
    assert "no dates" in problem(client.post(f"{url}/observations", json={"returns": [0.1]}), 422)
