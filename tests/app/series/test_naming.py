"""A series' name stands wherever its id does."""

from urllib.parse import quote

import pytest

from tests.support.desk import ML, Desk
from tests.support.fits import TRUTH, problem
from tests.support.series import append, create_series, get, rows
from volserve.app.access.store import create_key


@pytest.mark.parametrize("name", ["EUR/USD", "a/risk", "50%2F50 ?#'", "Société Générale", "f" * 32])
def test_a_path_takes_the_name_in_any_letter_case(serve, name):
    client = serve().client()
    create_series(client, name="a")
    _, series = create_series(client, name=name)
    url = f"/v1/series/{quote(name.swapcase(), safe='')}"
    assert get(client, url)["id"] == series["id"]
    assert append(client, url, rows(301, 303))["id"] == series["id"]
    assert len(get(client, f"{url}/returns")["returns"]) == 302
    assert get(client, url, "PATCH", json={"tags": ["x"]})["tags"] == ["x"]
    assert client.delete(url).status_code == 204
    assert "no series" in problem(client.get(url), 404)


def test_every_field_takes_the_name_and_stores_the_id(serve):
    desk = Desk(serve(), name="EUR/USD")
    named, client = {"series_id": "eur/usd"}, desk.client
    fit = desk.fit(**named, **ML)
    assert fit["id"] == desk.current == get(client, "/v1/series/EUR%2FUSD/risk")["fit_id"]
    jobs = [
        fit,
        desk.post("/v1/series/EUR%2FUSD/refit"),
        desk.post("/v1/comparisons", named | {"models": [{}, {"errors": "t"}]}),
        desk.post("/v1/backtests", named | {"start": 350, "fixed": TRUTH}),
    ]
    assert {(job["series_id"], job["request"]["series_id"]) for job in jobs} == {(desk.id, desk.id)}
    analysis = desk.post("/v1/analyses", {"kind": "unit_root", "series": {"a": "EUR/USD"}})
    assert analysis["request"]["series"] == {"a": desk.id}
    assert {job["id"] for job in jobs} < {job["id"] for job in get(client, "/v1/jobs", params=named)["items"]}
    assert [each["id"] for each in get(client, "/v1/series", params=named)["items"]] == [desk.id]
    schedule = desk.schedule(series_ids=["EUR/USD", desk.id])
    assert get(client, schedule)["series_ids"] == [desk.id]
    assert get(client, schedule, "PATCH", json={"series_ids": ["eur/usd"]})["series_ids"] == [desk.id]


def test_an_id_wins_over_a_name_that_looks_like_it(serve):
    client = serve().client()
    url, first = create_series(client)
    create_series(client, name=first["id"])
    assert get(client, url)["id"] == first["id"]


@pytest.mark.parametrize("name", ["nothing", "a\0b", "x" * 300, " "])
def test_an_unknown_name_is_refused_and_never_widens_a_list(serve, name):
    client = serve().client()
    create_series(client)
    assert "no series" in problem(client.get(f"/v1/series/{quote(name)}/risk"), 404)
    assert "no series" in problem(client.post("/v1/fits", json={"series_id": name}), 404)
    assert "no series" in problem(client.get("/v1/jobs", params={"series_id": name}), 422)
    assert get(client, "/v1/series", params={"series_id": name})["items"] == []


def test_a_name_is_each_teams_own(serve, engine):
    keys = [create_key(engine, team) for team in ("rates", "credit")]
    owner, stranger = map(serve().client, keys)
    _, series = create_series(owner, name="bund")
    assert get(owner, "/v1/series/bund")["id"] == series["id"]
    assert "no series" in problem(stranger.get("/v1/series/bund"), 404)
    assert "no series" in problem(stranger.post("/v1/fits", json={"series_id": "bund"}), 404)
