import re

import pytest

from tests.support.fits import run, run_job


@pytest.fixture
def document(client):
    return client.get("/openapi.json").json()


def operations(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


def test_the_pages_load_everything_from_the_service(client):
    page = client.get("/", follow_redirects=True).text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert "://" not in page
    assert all(client.get(asset).status_code == 200 for asset in assets)


def test_every_operation_parameter_and_field_is_described(document):
    described = {operation["operationId"]: operation for operation in operations(document)}
    for operation in operations(document):
        described |= {(operation["operationId"], each["name"]): each for each in operation.get("parameters", [])}
    for name, schema in document["components"]["schemas"].items():
        described |= {(name, field): each for field, each in schema.get("properties", {}).items()}
    assert [name for name, each in described.items() if not each.get("description")] == []


def test_every_documented_error_is_a_problem(document):
    errors = [answer for each in operations(document) for code, answer in each["responses"].items() if code >= "400"]
    assert {media_type for answer in errors for media_type in answer["content"]} == {"application/problem+json"}
    assert "Problem" in document["components"]["schemas"]


def test_the_tables_have_the_documented_fields(client, document):
    examples = document["paths"]["/v1/fits"]["post"]["requestBody"]["content"]["application/json"]["examples"]
    job = run(client, examples["returns"]["value"])
    for table in ("volatility", "draws"):
        documented = document["components"]["schemas"][table.title()]["properties"]
        assert client.get(f"/v1/fits/{job['id']}/{table}").json().keys() == documented.keys()


@pytest.mark.long("composed")
def test_every_example_runs_and_converges(client, document):
    examples = document["paths"]["/v1/fits"]["post"]["requestBody"]["content"]["application/json"]["examples"]
    assert len(examples) > 1
    for name, example in examples.items():
        assert run(client, example["value"])["result"]["converged"], name


def test_the_other_routes_examples_run(client, document):
    def example(path):
        [only] = document["paths"][path]["post"]["requestBody"]["content"]["application/json"]["examples"].values()
        return only["value"]

    _, comparison = run_job(client, "/v1/comparisons", example("/v1/comparisons"))
    assert "y is stationary." in run_job(client, "/v1/analyses", example("/v1/analyses"))[1]["conclusion"]
    url, backtest = run_job(client, "/v1/backtests", example("/v1/backtests"))
    prices = f"/v1/fits/{comparison['models'][0]['fit_id']}/option-prices"
    assert comparison["converged"]
    assert backtest["converged"]
    assert client.post(prices, json=example("/v1/fits/{id}/option-prices")).json()["warnings"] == []
    assert (
        client.get(f"{url}/rows").json().keys()
        == document["components"]["schemas"]["BacktestRows"]["properties"].keys()
    )
