"""Between a fit's options, as a request holds them, and the engine's plan."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from app.settings import Settings
from estimation.errors import InputError
from estimation.model import Model
from estimation.plan import make_plan
from estimation.problem import Plan
from estimation.sample import Sample

_PLAIN_OPTIONS = ("method", "sampler", "draws", "chains", "seed", "fixed", "options")


def plan_from_options(sample: Sample, options: Mapping[str, Any]) -> Plan:
    plain = {name: options[name] for name in _PLAIN_OPTIONS}
    return make_plan(sample, Model(**options["model"]), priors=options["priors"], **plain)


def checked_plan(sample: Sample, options: Mapping[str, Any], settings: Settings) -> Plan:
    """Within this service's limits."""
    _check_draws(options["draws"], settings.max_draws)
    plan = plan_from_options(sample, options)
    _check_draws(plan.draws, settings.max_draws)
    return plan


def options_from_plan(plan: Plan) -> dict[str, Any]:
    """Options from which the same plan is made again."""
    plain = {name: getattr(plan, name) for name in _PLAIN_OPTIONS}
    priors = {name: prior.as_dict() for name, prior in plan.priors.items()}
    return {"model": asdict(plan.model), "priors": priors, **plain}


def _check_draws(count: int | None, limit: int) -> None:
    if count is not None and count > limit:
        raise InputError(f"`draws` may be at most {limit:,}, once rounded up to a multiple of `chains`. Ask for fewer.")
