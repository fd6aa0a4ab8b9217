"""An analysis's stored form."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from pydantic import TypeAdapter

from volserve.app.analyses.panels import Aligned
from volserve.app.analyses.results import AnyResult
from volserve.app.data.provenance import provenance_of_values
from volserve.app.store.bundles import Bundle
from volserve.estimation.analyses.base import Findings, Options, Panel

# Too long for the row that lists read.
LONG_FIELDS = ("responses",)


def options_of(request: Mapping[str, Any]) -> Options:
    return Options(**{each.name: request[each.name] for each in fields(Options) if request[each.name] is not None})


def to_bundle(aligned: Aligned) -> Bundle:
    return Bundle(
        {"values": aligned.panel.values}, aligned.description | {"warnings": list(map(asdict, aligned.warnings))}
    )


def panel_of(bundle: Bundle) -> Panel:
    return Panel(tuple(bundle.attributes["names"]), bundle.arrays["values"], bundle.attributes["periods_per_year"])


def result_of(kind: str, findings: Findings, data: Bundle) -> dict[str, Any]:
    found = {**data.attributes, **findings.fields, "kind": kind, "conclusion": findings.conclusion, "cpu_seconds": 0.0}
    found["warnings"] = [*findings.warnings, *data.attributes["warnings"]]
    found["provenance"] = provenance_of_values(data.arrays["values"], "statsmodels")
    adapter: TypeAdapter[Any] = TypeAdapter(AnyResult)
    return dict(adapter.validate_python(found, from_attributes=True).model_dump(mode="json"))
