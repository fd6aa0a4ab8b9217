"""The modules that `make client` writes, and what programs rely on in the classes made from them."""

import json
import shutil
import subprocess
import sys
from copy import deepcopy
from importlib import import_module
from typing import get_args

import pytest

from codegen.modules import FOLDER, modules_of, openapi_document
from tests.support.processes import ROOT, environment
from volserve.client.generated import answers
from volserve.client.jobs import Job
from volserve.client.readings import OverviewRow
from volserve.client.records import Record, Rows
from volserve.client.results import ComparedModel, Coverage, Model, RunRow
from volserve.client.tables import Forecast, Quote

MODULES = ("analyses", "jobs", "kinds", "readings", "results", "schedules", "series", "tables")
MODULES += ("joint", "joint_tables", "portfolios", "ledger", "morning", "webhooks", "teams")
PUBLIC = {
    each
    for module in MODULES
    for each in vars(import_module(f"volserve.client.{module}")).values()
    if isinstance(each, type) and issubclass(each, Record)
}
FIGURES = "series_id name last_date unit unit_assumed period volatility var es fit_id model warnings error"


@pytest.fixture(scope="module")
def document():
    return openapi_document()


def test_the_generated_modules_are_up_to_date(document):
    stale = [name for name, source in modules_of(document).items() if (FOLDER / name).read_text("utf-8") != source]
    assert not stale, "The API has changed. Run `make client`."


def classes_in(annotation):
    return {annotation} if isinstance(annotation, type) else set().union(*map(classes_in, get_args(annotation)))


def test_a_nested_answer_has_the_behaviour_of_its_class():
    extended = {getattr(answers, each.__name__, each) for each in PUBLIC} - PUBLIC
    assert answers.Model in extended
    used = {*PUBLIC, *(each for each in vars(answers).values() if isinstance(each, type) and issubclass(each, Record))}
    bare = [
        f"{record.__name__}.{name}"
        for record in used - extended
        for name, field in record.model_fields.items()
        if classes_in(field.annotation) & extended
    ]
    assert not bare, "Declare these fields again in a subclass, with the client's own class."


@pytest.mark.parametrize(
    ("row", "fields"),
    [
        (ComparedModel, "model fit_id converged probability log_marginal_likelihood evidence_against error"),
        (Quote, "type strike horizon price mcse lower upper implied_volatility delta vega forward"),
        (RunRow, f"{FIGURES} status became_current comparison_id risk parameters change flags"),
        (OverviewRow, f"{FIGURES} tags ended periods_per_year age_seconds new_returns change"),
        (
            Coverage,
            (
                "level forecasts violations expected_violations kupiec_p christoffersen_p independence_p es_p es_ratio "
                "quantile_loss traffic_light recent_traffic_light"
            ),
        ),
    ],
)
def test_a_tables_columns_keep_their_order(row, fields):
    assert list(row.model_fields)[: len(fields.split())] == fields.split()


def test_a_newer_services_fields_and_values_are_taken():
    model = {"errors": "cauchy", "leverage": False, "mean": "sample", "volatility": "long_memory", "jumps": True}
    row = RunRow(series_id="1", name="A", status="deferred", model=model, parameters={"d": {"sd": 1, "note": "new"}})
    assert (row.status, row.model.jumps, row.parameters["d"]["note"]) == ("deferred", True, "new")
    assert Rows([row]).columns()["model"] == ["cauchy with long memory"]
    empty = dict.fromkeys(["result", "error", "parent_id", "series_id", "started_at", "finished_at", "pruned_at"])
    known = {"id": "1", "progress": 0, "request": {}, "attempts": 0, "created_at": "2030-01-01T00:00:00Z"}
    assert repr(Job(kind="stress", status="paused", **known, **empty)) == "The stress 1 is paused: 0%"


def test_an_older_service_may_lack_the_later_fields():
    figures = {name: [1] for name in ("step", "volatility", "lower", "median", "upper")}
    forecast = Forecast(fit_id="1", origin=None, unit="percent", update=None, warnings=[], **figures)
    assert (forecast.period, forecast.periods_per_year, forecast.columns()) == (None, None, figures)
    assert str(Model(errors="t", leverage=True, mean="zero")) == "t with leverage, zero mean"


# It answers a preview as the service would, and prints each other request.
PROGRAM = """
import json, sys, httpx
from volserve import Client, ServiceError
from volserve.cli import cli
from volserve.client.results import Model

def answer(_, request):
    if request.url.path != "/v1/series/preview":
        print(request.read().decode())
        return httpx.Response(422, json={"detail": "Seen.", "code": "invalid_request"})
    print(json.dumps(dict(request.url.params)))
    reading = dict.fromkeys(["encoding", "separator", "sheet", "date_column", "date_format", "decimal"])
    reading |= dict.fromkeys(["rows", "skipped_rows", "values", "missing", "repeated"], 0)
    reading |= {"format": "text", "columns": [], "skipped": [], "column": "Close"}
    fields = {"kind": "prices", "unit": "percent", "unit_assumed": False, "return_type": None, "observations": 1}
    fields |= {"periods_per_year": 252, "warnings": [], "dates": None, "values": [1, 2], "ask": [2, 3], "bid": [1, 1]}
    return httpx.Response(200, json=fields | {"reading": reading})

httpx.HTTPTransport.handle_request = answer
client = Client()
for call in (
    lambda: client.fit(prices=[1, 2], ask=[2, 3], bid=[1, 1], spread_law="gamma", volatility="rough"),
    lambda: client.compare([1, 2], "stable+spread+rough"),
    lambda: client.fit(b"1", spread=True, ask_column="H"),
    lambda: cli(sys.argv[1:], standalone_mode=False),
):
    try:
        call()
    except Exception as error:
        if str(error) != "Seen.":
            print(json.dumps(str(error)))
print(json.dumps(str(Model(errors="stable", volatility="rough", spread="gamma"))))
cli(["fit", "--help"])
"""


def test_a_new_law_process_and_measurement_need_only_be_generated(document, tmp_path):
    schemas = (document := deepcopy(document))["components"]["schemas"]
    model, mark = schemas["Model"]["properties"], {"inputs": ["ask", "bid"], "label": "quoted spread"}
    model["errors"]["enum"].append("stable")
    model["volatility"]["enum"].append("rough")
    laws = {"type": "string", "enum": ["lognormal", "gamma"]}
    model["spread"] = {"anyOf": [{"type": "boolean"}, laws], "x-measurement": mark}
    model["spread_ticks"] = {"type": "integer", "default": 1, "description": "The ticks in a period."}
    for table in (schemas["Preview"]["properties"], schemas["ReturnsTable"]["properties"]):
        table |= dict.fromkeys(mark["inputs"], table["volume"])
    shutil.copytree(ROOT / "volserve", tmp_path / "volserve")
    for name, source in modules_of(document).items():
        (tmp_path / FOLDER.relative_to(ROOT) / name).write_text(source, "utf-8")
    (tmp_path / "prices.csv").write_text("1")

    words = "fit prices.csv --ask-column H --bid-column L --spread --spread-ticks 78 --volatility rough"
    command = [sys.executable, "-c", PROGRAM, *words.split(), "--url", "http://127.0.0.1:8000"]
    variables = environment(PYTHONPATH=str(tmp_path))
    printed = subprocess.run(command, cwd=tmp_path, env=variables, stdout=subprocess.PIPE, text=True, check=True).stdout
    *lines, help_text = printed.split("\n", 6)
    fit, comparison, refusal, reading, fit_of_a_file, name = map(json.loads, lines)

    columns = {"prices": [1, 2], "ask": [2, 3], "bid": [1, 1]}
    assert fit == columns | {"model": {"volatility": "rough", "spread": "gamma"}}
    assert comparison["models"] == [{"errors": "stable", "leverage": False, "spread": True, "volatility": "rough"}]
    assert refusal == "The model uses a file's quoted spread. Name it in `bid_column`."
    assert reading == {"ask_column": "H", "bid_column": "L"}
    assert {name: fit_of_a_file[name] for name in columns} == columns
    assert fit_of_a_file["model"] == {"volatility": "rough", "spread": True, "spread_ticks": 78}
    assert name == "stable with rough and gamma quoted spread"
    assert all(each in " ".join(help_text.split()) for each in ("stable", "--spread-law", "Let quoted spread"))
