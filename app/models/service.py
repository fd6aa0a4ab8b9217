"""Builds the catalogue from the engine's registries."""

from dataclasses import asdict
from typing import Any

from app.models.schemas import Catalogue, Limits
from app.settings import Settings
from estimation.laws import EVERY_LAW
from estimation.methods import METHODS, combinations
from estimation.model import Model
from estimation.parameters import Parameter
from estimation.samplers import SAMPLERS
from estimation.scope import Scope


def catalogue(settings: Settings) -> Catalogue:
    parameters = {each.name: each for errors in EVERY_LAW for each in Model(errors, leverage=True).parameters}
    return Catalogue.model_validate(
        {
            "errors": [
                {"name": name, "description": law.description, "parameters": [each.name for each in law.parameters]}
                for name, law in EVERY_LAW.items()
            ],
            "parameters": [_describe(parameter) for parameter in parameters.values()],
            "methods": [_describe_scope(*each) for each in METHODS.items()],
            "samplers": [
                _describe_scope(name, sampler) | {"default_draws": sampler.default_draws}
                for name, sampler in SAMPLERS.items()
            ],
            "combinations": [{k: v for k, v in asdict(each).items() if k != "parts"} for each in combinations()],
            "limits": settings.model_dump(include=set(Limits.model_fields)),
        }
    )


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
