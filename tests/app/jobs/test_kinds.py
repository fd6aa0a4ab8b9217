"""A new kind of job is its routes, its handler and one line in the registry."""

import pytest

import volserve.app
import volserve.worker.kinds
from tests.support.fits import problem
from tests.support.processes import ROOT
from volserve.app.jobs.kinds import KINDS, register
from volserve.worker.kinds import load_handlers
from volserve.worker.runner import Runner

TOY = ROOT / "tests/support/toy_kind"
ROUTE = "/v1/word-counts"
on_sqlite = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)


@pytest.fixture
def toy(serve, monkeypatch):
    """The service, as if the toy's two files stood among its own."""
    for package, folder in ((volserve.app, "app"), (volserve.worker.kinds, "worker")):
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(TOY / folder)])
    kind = register("word_count", has_long_result=True)
    try:
        yield serve()
    finally:
        del KINDS[kind]


def submit(client, text):
    answer = client.post(ROUTE, json={"text": text})
    assert answer.status_code == 202, answer.text
    return answer.json()["id"]


def run_next(toy):
    return Runner(toy.services.engine, toy.services.settings, load_handlers(), "worker", lambda: False).run_next()


def test_a_new_kind_is_submitted_run_listed_cancelled_and_deleted(toy):
    client = toy.client()
    unwanted, wanted = submit(client, "never counted"), submit(client, "volatility comes in clusters")
    assert toy.services.broker == [unwanted, wanted]
    assert client.post(f"{ROUTE}/{unwanted}/cancel").json()["status"] == "cancelled"
    assert [run_next(toy), run_next(toy)] == [wanted, None]

    job = client.get(f"{ROUTE}/{wanted}").json()
    assert (job["kind"], job["status"], job["request"]["model"]) == ("word_count", "succeeded", "spaces")
    assert job["result"] == {"count": 4, "words": ["volatility", "comes", "in", "clusters"]}
    assert client.get(ROUTE).json()["items"][0]["result"] == {"count": 4, "words": None}
    for listing in (ROUTE, "/v1/jobs", "/v1/jobs?kind=word_count"):
        assert [each["id"] for each in client.get(listing).json()["items"]] == [wanted, unwanted]
    assert client.get("/v1/fits").json()["items"] == []
    assert "There is no fit" in problem(client.get(f"/v1/fits/{wanted}"), 404)
    metrics = client.get("/metrics").text
    for outcome, count in (("succeeded", 1), ("cancelled", 1), ("failed", 0)):
        assert f'volserve_jobs_ended_total{{kind="word_count",outcome="{outcome}"}} {count}.0' in metrics

    assert client.delete(f"{ROUTE}/{wanted}").status_code == 204
    assert "There is no word count" in problem(client.get(f"{ROUTE}/{wanted}"), 404)


@on_sqlite
def test_a_new_kind_is_documented(toy):
    document = toy.client().get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    assert schemas["Kind"]["enum"][-1] == "word_count"
    assert schemas["WordCountPage"]["properties"]["items"]["items"] == {"$ref": "#/components/schemas/WordCountJob"}
    assert document["paths"][ROUTE]["get"]["description"] == "Word counts, newest first."


@on_sqlite
def test_a_kind_that_is_not_registered_is_refused_with_the_choices(serve):
    detail = problem(serve().client().get("/v1/jobs?kind=word_count"), 422)
    assert "is \"word_count\", but should be 'fit', 'comparison', 'backtest', " in detail
