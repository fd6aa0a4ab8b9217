"""Builds the catalogue from the engine's registries."""

from dataclasses import asdict, replace
from typing import Any

from volserve.app.models.schemas import Catalogue, Limits
from volserve.app.settings import Settings
from volserve.estimation.inference.methods import METHODS, combinations
from volserve.estimation.inference.samplers import SAMPLERS
from volserve.estimation.inference.scope import Scope
from volserve.estimation.model import mean
from volserve.estimation.model.laws import COMPARED_BY_DEFAULT, LAWS
from volserve.estimation.model.measurements import MEASUREMENTS
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.model.processes import PROCESSES
from volserve.estimation.model.specification import PARTS, Model

# The fields that give a model all of a part's parameters.
_FULLEST: dict[str, dict[str, Any]] = {
    "estimated_mean": {"mean": "estimated"},
    "arma": {"ar": mean.MAX_ORDER, "ma": mean.MAX_ORDER},
    **{
        name: {name: each.variants[-1] if each.variants else True} | {s.name: s.choices[-1] for s in each.settings}
        for name, each in MEASUREMENTS.items()
    },
    **{name: {"volatility": name} for name in PROCESSES},
}


def catalogue(settings: Settings) -> Catalogue:
    parameters = {each.name: each for errors in LAWS for each in Model(errors, leverage=True).parameters}
    added = {part: _parameters_of(part) for part in PARTS}
    parameters |= {each.name: each for own in added.values() for each in own}
    return Catalogue.model_validate(
        {
            "errors": [
                _named(law)
                | {"parameters": [each.name for each in law.parameters]}
                | {"compared_by_default": name in COMPARED_BY_DEFAULT}
                for name, law in LAWS.items()
            ],
            "processes": [_named(each) for each in PROCESSES.values()],
            "measurements": [
                _named(each)
                | {
                    "inputs": [_named(column) | {"is_price": column.is_price} for column in each.inputs],
                    "variants": each.variants,
                    "is_implied_by_data": each.is_implied_by_data,
                }
                for each in MEASUREMENTS.values()
            ],
            "parts": [
                {"name": part, "description": PARTS[part], "parameters": [each.name for each in own]}
                for part, own in added.items()
            ],
            "parameters": [_describe(parameter) for parameter in parameters.values()],
            "methods": [_describe_scope(*each) for each in METHODS.items()],
            "samplers": [
                _describe_scope(name, sampler) | {"default_draws": sampler.default_draws}
                for name, sampler in SAMPLERS.items()
            ],
            "combinations": [asdict(each) for each in combinations()],
            "limits": settings.model_dump(include=set(Limits.model_fields)),
        }
    )


def _named(component: Any) -> dict[str, Any]:
    return {name: getattr(component, name) for name in ("name", "label", "description")}


def _parameters_of(part: str) -> list[Parameter]:
    of_any_name = {
        "regressors": [mean.mean_coefficient("<name>")],
        "volatility_regressors": [mean.volatility_coefficient("<name>")],
    }
    if part in (*of_any_name, "calendar"):
        return of_any_name.get(part) or [each for own in of_any_name.values() for each in own]
    basic = Model(leverage=True, mean="zero")
    fullest = replace(basic, **_FULLEST.get(part, {part: True}))
    return [each for each in fullest.parameters if each not in basic.parameters]


def _describe_scope(name: str, scope: Scope) -> dict[str, Any]:
    options = [vars(each) | {"default": None if callable(each.default) else each.default} for each in scope.options]
    return {"name": name, "description": scope.description, "options": options}


def _describe(parameter: Parameter) -> dict[str, Any]:
    return {
        "name": parameter.name,
        "description": parameter.description,
        "lower": parameter.lower,
        "upper": parameter.upper,
        "prior_families": parameter.prior_families,
        "default_prior": parameter.default_prior and parameter.default_prior.as_dict(),
    }
