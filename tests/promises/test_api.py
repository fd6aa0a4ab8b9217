"""A program written against a release keeps working in every later one."""

import json

import pytest

from tests.promises.breaking import breaking_changes, without_prose
from tests.promises.record import OPENAPI


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
def test_the_api_keeps_all_that_it_has_promised(serve):
    promised, today = json.loads(OPENAPI.read_text()), without_prose(serve().client().get("/openapi.json").json())
    assert list(breaking_changes(promised, today)) == []
    is_recorded = (promised["paths"], promised["components"]["schemas"]) == (
        today["paths"],
        today["components"]["schemas"],
    )
    assert is_recorded, "The API has grown. Promise that too: python -m tests.promises.record"


def fields(document, schema):
    return document["components"]["schemas"][schema]["properties"]


def listing(document):
    return {each["name"]: each for each in document["paths"]["/v1/jobs"]["get"]["parameters"]}


BREAKING = {
    "DELETE /v1/fits/{id} is gone": lambda d: d["paths"]["/v1/fits/{id}"].pop("delete"),
    "no longer answers 202": lambda d: d["paths"]["/v1/fits"]["post"]["responses"].pop("202"),
    "text/csv is gone": lambda d: d["paths"]["/v1/fits/{id}/risk"]["get"]["responses"]["200"]["content"].pop(
        "text/csv"
    ),
    "needs a key": lambda d: d["paths"]["/health/live"]["get"].update(security=[{"key": []}]),
    "query:status is gone": lambda d: listing(d)["status"].update(name="state"),
    "query:kind is now required": lambda d: listing(d)["kind"].update(required=True),
    "tighter maximum": lambda d: listing(d)["limit"]["schema"].update(maximum=100),
    "another default": lambda d: listing(d)["limit"]["schema"].update(default=10),
    "seed is gone": lambda d: fields(d, "FitRequest").pop("seed"),
    "errors has a tighter choice": lambda d: fields(d, "Model")["errors"]["enum"].remove("t"),
    "result converged is gone": lambda d: fields(d, "FitResult").pop("converged"),
    "progress has another type": lambda d: fields(d, "Job").update(
        progress={"anyOf": [{"type": "number"}, {"type": "null"}]}
    ),
    "id is no longer always there": lambda d: d["components"]["schemas"]["Job"]["required"].remove("id"),
}
HARMLESS = [
    lambda d: d["paths"].update({"/v1/new": d["paths"]["/v1/jobs"]}),
    lambda d: listing(d)["limit"]["schema"].update(maximum=1000),
    lambda d: fields(d, "FitRequest").update(new={"type": "string"}),
    lambda d: fields(d, "FitResult").update(new={"type": "string"}),
    lambda d: d["components"]["schemas"]["Kind"]["enum"].append("new"),
]


def changes_after(edit):
    old, new = (json.loads(OPENAPI.read_text()) for _ in range(2))
    edit(new)
    return list(breaking_changes(old, new))


@pytest.mark.parametrize("words", BREAKING)
def test_the_check_sees_a_break(words):
    assert words in "\n".join(changes_after(BREAKING[words]))


@pytest.mark.parametrize("edit", HARMLESS)
def test_the_check_allows_growth(edit):
    assert changes_after(edit) == []
