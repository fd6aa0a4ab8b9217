"""Between a fit's options, as a request holds them, and the engine's plan."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from estimation.model import Model
from estimation.plan import make_plan
from estimation.problem import Plan
from estimation.sample import Sample

_PLAIN_OPTIONS = ("method", "sampler", "draws", "chains", "seed", "fixed")


def plan_from_options(sample: Sample, options: Mapping[str, Any]) -> Plan:
    plain = {name: options[name] for name in _PLAIN_OPTIONS}
    return make_plan(sample, Model(**options["model"]), priors=options["priors"], **plain)


def options_from_plan(plan: Plan) -> dict[str, Any]:
    """Options from which the same plan is made again."""
    plain = {name: getattr(plan, name) for name in _PLAIN_OPTIONS}
    priors = {name: prior.as_dict() for name, prior in plan.priors.items()}
    return {"model": asdict(plan.model), "priors": priors, **plain}
