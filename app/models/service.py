"""Builds the catalogue from the engine's registries."""

from dataclasses import asdict
from typing import Any

from app.models.schemas import Catalogue, Limits
from app.settings import Settings
from estimation.laws import LAWS
from estimation.methods import METHODS, combinations
from estimation.model import Model
from estimation.parameters import Parameter


def catalogue(settings: Settings) -> Catalogue:
    parameters = {each.name: each for errors in LAWS for each in Model(errors, leverage=True).parameters}
    return Catalogue.model_validate(
        {
            "errors": [
                {"name": name, "description": law.description, "parameters": [each.name for each in law.parameters]}
                for name, law in LAWS.items()
            ],
            "parameters": [_describe(parameter) for parameter in parameters.values()],
            "methods": [{"name": name, "description": method.description} for name, method in METHODS.items()],
            "combinations": [asdict(combination) for combination in combinations()],
            "limits": settings.model_dump(include=set(Limits.model_fields)),
        }
    )


def _describe(parameter: Parameter) -> dict[str, Any]:
    return {
        "name": parameter.name,
        "description": parameter.description,
        "lower": parameter.lower,
        "upper": parameter.upper,
        "prior_families": parameter.prior_families,
        "default_prior": parameter.default_prior and parameter.default_prior.as_dict(),
    }
