"""A joint model's stored form, and its fit's result."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from volserve.app.joint_fits.results import JointFitResult
from volserve.app.joint_fits.subject import JointSubject
from volserve.app.store.bundles import Bundle
from volserve.estimation.model.specification import Model
from volserve.estimation.portfolio.covariance import covariance
from volserve.estimation.portfolio.decomposition import FACTOR, OWN, process_name
from volserve.estimation.portfolio.joint_model import JointModel
from volserve.estimation.portfolio.structure import Structure
from volserve.estimation.portfolio.volatility import Estimates

# A part's bundle holds its processes alone.
MODEL_BUNDLE = "model"


def processes_to_json(processes: Mapping[str, Estimates]) -> dict[str, Any]:
    return {name: vars(each) | {"model": each.model.as_dict()} for name, each in processes.items()}


def processes_from_json(fields: Mapping[str, Any]) -> dict[str, Estimates]:
    return {name: Estimates(**each | {"model": Model(**each["model"])}) for name, each in fields.items()}


def model_to_bundle(model: JointModel) -> Bundle:
    return Bundle({}, {"structure": asdict(model.structure), "processes": processes_to_json(model.processes)})


def model_from_bundle(bundle: Bundle) -> JointModel:
    structure = bundle.attributes["structure"]
    duplicates = {key: (other, multiple) for key, (other, multiple) in structure["duplicates"].items()}
    return JointModel(
        Structure(**structure | {"duplicates": duplicates}), processes_from_json(bundle.attributes["processes"])
    )


def summary_of(model: JointModel, subject: JointSubject, *, is_stored: bool) -> dict[str, Any]:
    members, structure, rows = subject.members, model.structure, []
    sds = np.sqrt(covariance(subject.state, 1).diagonal()).tolist()
    counts, labels = (members.panel.spans > 0).sum(axis=0).tolist(), members.labels
    for key, volatility, count in zip(labels, sds, counts, strict=True):
        own, same = model.processes.get(process_name(OWN, key)), structure.duplicates.get(key)
        rows.append(
            members.datasets[key].describe()
            | {"name": labels[key], "series_id": key if is_stored else None, "observations": count}
            | {"volatility": volatility, "loading": subject.factor["loadings"].get(labels[key])}
            | {
                "same_as": same and labels[same[0]],
                "model": own and own.model.label,
                "parameters": own.values if own else {},
            }
            | {"follows": {labels[other]: slope for other, slope in structure.lags.get(key, {}).items()}}
        )
    factor = model.processes.get(process_name(FACTOR))
    fields = members.describe() | {
        "factor": factor and factor.values,
        "series": rows,
        "converged": all(each.converged for each in model.processes.values()),
        "warnings": subject.warnings,
        "seed": subject.seed,
        "cpu_seconds": 0.0,
        "provenance": members.provenance(),
    }
    return JointFitResult.model_validate(fields, from_attributes=True).model_dump()
