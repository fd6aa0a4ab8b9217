"""Walks the OpenAPI document, so that a new route, or a new way to name a resource, is tried without being listed."""

import json
import re
import secrets
from functools import partial
from types import SimpleNamespace

import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import select

from tests.support.fits import QUICK, problem
from tests.support.in_process import InProcess
from tests.support.resources import make_one_of_each
from tests.support.series import DATES, PRICES, create_series, get, rows
from volserve.app.access.store import create_key
from volserve.app.settings import Settings
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate
from volserve.app.store.tables import metadata

NEEDS_NO_KEY = {"/health/live", "/health/ready"}
NOT_IN_THE_DOCUMENT = {"/", "/dashboard", "/docs", "/docs/oauth2-redirect", "/openapi.json", "/static-offline-docs"}
# The collection that each parameter or field points into.
REFERENCES = {
    "series_id": "series",
    "series_ids": "series",
    "schedule_id": "schedules",
    "portfolio_id": "portfolios",
    "portfolio_ids": "portfolios",
    "parent_id": "comparisons",
    "pinned_fit_id": "fits",
    "from_fit": "fits",
    "webhook_id": "webhooks",
    "backtest_id": "backtests",
    "cursor": "jobs",
}
BODIES = {
    "/v1/series/{id}": {"name": "renamed"},
    "/v1/series/{id}/observations": rows(151, 155),
    "/v1/series/{id}/adjustments": {"date": DATES[5], "kind": "skip"},
    "/v1/schedules": {"cron": "0 0 29 2 *"},
    "/v1/schedules/{id}": {"paused": True},
    "/v1/series/{id}/history": {"backtest_id": "0" * 32},
    "/v1/portfolios/{id}/history": {"backtest_id": "0" * 32},
    "/v1/backtests": {"start": 120},
    "/v1/analyses": {"kind": "unit_root", "columns": {"a": PRICES}},
    "/v1/joint-fits/{id}/risk": {"positions": {"other": 1}},
    "/v1/portfolios/{id}/stress": {"scenarios": [{"shocks": {"other": -0.1}}]},
}
PRICING = {"spot": 100, "options": [{"type": "put", "strike": 95, "horizon": 2}]}


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def desks(request, tmp_path_factory, kernel_cache):
    """The owner's things are made before there is any key."""
    url = request.getfixturevalue("postgres").create_database("isolation") if request.param == "postgres" else None
    engine = open_database(Settings(database_url=url, data_dir=tmp_path_factory.mktemp("isolation")))
    migrate(engine)
    keyless = InProcess(engine, kernel_cache, webhook_hosts="127.0.0.1")
    ids = make_one_of_each(keyless.client(), keyless.work)
    keys = {"owner": create_key(engine, "rates"), "reader": create_key(engine, "Rates", is_read_only=True)}
    keys |= {"stranger": create_key(engine, "credit"), "neighbour": create_key(engine, "equities"), "nobody": None}
    service = InProcess(engine, kernel_cache, webhook_hosts="127.0.0.1")
    clients = {name: service.client(key) for name, key in keys.items()}
    # Its run must find only its own series, although the names and tags are the same.
    neighbours = make_one_of_each(clients["neighbour"], service.work)
    yield SimpleNamespace(engine=engine, app=service.app, ids=ids, neighbours=neighbours, **clients)
    engine.dispose()


def operations(desks):
    paths = desks.app.openapi()["paths"]
    return [(method.upper(), path, operation) for path in paths for method, operation in paths[path].items()]


def call(client, method, path, operation, ids, params=None, fields=None):
    """A request that is valid, as far as its ids are."""
    url = path.replace("{id}", ids[path.split("/")[2]]).replace("{date}", DATES[5]) if "{" in path else path
    assert "{" not in url
    required = [each["name"] for each in operation.get("parameters", []) if each["required"] and each["in"] == "query"]
    if path.endswith("preview"):
        return client.post(url, content="date,close\n" + "".join(map("{},{}\n".format, DATES, PRICES)))
    body = PRICING if path.endswith("option-prices") else BODIES.get(path, {})
    return client.request(
        method,
        url,
        params={name: ids[REFERENCES[name]] for name in required} | (params or {}),
        json=body | (fields or {}) if "requestBody" in operation else None,
    )


def assert_as_if_unknown(send, ids):
    """The answers for real ids and for made-up ones differ only where they quote them."""
    made_up = {name: own[:14] + secrets.token_hex(9) for name, own in ids.items()}
    real, unknown = send(ids), send(made_up)
    text = unknown.text
    for name in ids:
        text = text.replace(made_up[name], ids[name])
    assert (real.status_code, real.text) == (unknown.status_code, text), real.url
    return real


def contents(engine):
    with engine.connect() as connection:
        return {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in metadata.sorted_tables
        }


def test_no_route_hides_from_the_document(desks):
    paths = {route.path for route in iter_route_contexts(desks.app.routes)}
    assert paths - desks.app.openapi()["paths"].keys() <= NOT_IN_THE_DOCUMENT


def test_every_route_but_health_needs_a_key(desks):
    for method, path, operation in operations(desks):
        answer = call(desks.nobody, method, path, operation, desks.ids)
        assert answer.status_code == (200 if path in NEEDS_NO_KEY else 401), path
        assert bool(operation["security"]) == (path not in NEEDS_NO_KEY)
    assert desks.nobody.get("/v1/no-such-route").status_code == 401


def test_a_read_only_key_reads_everything_and_changes_nothing(desks):
    before = contents(desks.engine)
    for method, path, operation in operations(desks):
        answer = call(desks.reader, method, path, operation, desks.ids)
        if method != "GET" and not path.endswith(
            ("forecast", "risk", "option-inputs", "option-prices", "preview", "stress")
        ):
            assert "only read" in problem(answer, 403), path
        elif not path.endswith("spillover"):
            assert answer.status_code == 200, (path, answer.text)
    assert contents(desks.engine) == before


def test_another_teams_resource_is_unknown_on_every_route(desks):
    before = contents(desks.engine)
    for method, path, operation in operations(desks):
        if "{" in path:
            answer = assert_as_if_unknown(partial(call, desks.stranger, method, path, operation), desks.ids)
            assert answer.status_code == 404, (path, answer.text)
    assert contents(desks.engine) == before


def test_every_list_is_empty_for_a_new_team(desks):
    lists = [path for method, path, operation in operations(desks) if "cursor" in str(operation.get("parameters"))]
    assert len(lists) >= 7
    for path in lists:
        assert get(desks.owner, path)["items"]
        assert get(desks.stranger, path) == {"items": [], "next": None}
    for path in ("morning", "limits", "ledger/coverage", "series/book?as_of=2030-01-01"):
        assert not [each for each in desks.ids.values() if each in desks.stranger.get(f"/v1/{path}").text]
    for query in ("tag=book", "name=private name"):
        assert get(desks.stranger, f"/v1/series?{query}")["items"] == []


def references(desks, operation):
    """Each parameter and field that takes an id, and whether it is in the body."""
    schemas = desks.app.openapi()["components"]["schemas"]
    body = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema", {})
    fields = schemas[body["$ref"].rpartition("/")[2]]["properties"] if "$ref" in body else {}
    parameters = [each["name"] for each in operation.get("parameters", []) if each["in"] == "query"]
    names = [(name, False) for name in parameters] + [(name, True) for name in fields]
    return [each for each in names if re.search(r"_ids?$|_(fit|job|series|run)$|^cursor$", each[0])]


def test_another_teams_id_is_unknown_in_every_parameter_and_field(desks):
    def send(method, path, operation, name, is_in_body, ids):
        given = {name: [ids[REFERENCES[name]]] if name.endswith("_ids") else ids[REFERENCES[name]]}
        return call(
            desks.neighbour, method, path, operation, desks.neighbours, **{"fields" if is_in_body else "params": given}
        )

    before, tried = contents(desks.engine), set()
    for route in operations(desks):
        for name, is_in_body in references(desks, route[2]):
            answer = assert_as_if_unknown(partial(send, *route, name, is_in_body), desks.ids)
            assert answer.status_code in (404, 422) or answer.json()["items"] == [], (route[1], name)
            tried.add(name)
    assert tried == REFERENCES.keys()
    assert contents(desks.engine) == before


@pytest.mark.parametrize("field", ["series", "fits"])
def test_another_teams_id_is_unknown_to_an_analysis(desks, field):
    def send(ids):
        return desks.neighbour.post("/v1/analyses", json={"kind": "causality", field: {"a": ids[field]}})

    assert assert_as_if_unknown(send, desks.ids).status_code == 404


def test_another_teams_series_is_unknown_to_a_portfolio(desks):
    def send(method, route, body, ids):
        text = json.dumps(body).replace("SERIES", ids["series"])
        return desks.neighbour.request(method, f"/v1/portfolios{route}", json=json.loads(text))

    held = [{"series": "SERIES", "value": 1}]
    for request in [
        ("POST", "", {"name": "new", "positions": held}),
        ("PATCH", "/fund", {"exchange_rates": {"EUR": "SERIES"}}),
        ("PUT", "/fund/positions", {"positions": held}),
        ("POST", "/fund/risk", {"trades": held}),
        ("POST", "/fund/stress", {"scenarios": [{"shocks": {"SERIES": 0.1}}]}),
    ]:
        assert "There is no series" in problem(assert_as_if_unknown(partial(send, *request), desks.ids), 422)


def test_names_tags_and_idempotency_keys_are_each_teams_own(desks):
    assert not set(desks.ids.values()) & set(desks.neighbours.values())
    for client, ids in ((desks.owner, desks.ids), (desks.neighbour, desks.neighbours)):
        [row] = get(client, f"/v1/runs/{ids['runs']}/report")["rows"]
        assert (row["series_id"], row["status"]) == (ids["series"], "succeeded")
        assert get(client, f"/v1/series/{ids['series']}/latest-fit")["id"] == row["fit_id"]
        assert ids["fits"] in problem(client.post("/v1/fits", json=QUICK, headers={"Idempotency-Key": "mine"}), 422)


def test_a_book_is_matched_by_name_within_the_team_only(desks):
    url, _ = create_series(desks.owner, name="shared")
    before = get(desks.owner, url)
    book = get(desks.neighbour, "/v1/series/book", "POST", content="date,shared\n2030-01-02,1\n2030-01-03,2\n")
    assert [item["outcome"] for item in book["items"]] == ["created"]
    assert get(desks.owner, url) == before


def test_the_metrics_name_no_team_and_no_resource(desks):
    text = desks.stranger.get("/metrics").text
    assert not [word for word in ("rates", "equities", *desks.ids.values()) if word in text]
