"""Between a fit's options, as a request holds them, and the engine's plan."""

from collections.abc import Mapping
from typing import Any

from volserve.app.settings import Settings
from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import InputError
from volserve.estimation.inference.planning import least_cpu_seconds, make_plan
from volserve.estimation.inference.problem import Plan
from volserve.estimation.model.specification import Model

_PLAIN_OPTIONS = ("method", "sampler", "draws", "chains", "seed", "fixed", "options")


def plan_from_options(sample: Sample, options: Mapping[str, Any]) -> Plan:
    # A request that an earlier version stored lacks the newer ones.
    plain = {name: options[name] for name in _PLAIN_OPTIONS if name in options}
    return make_plan(sample, Model(**options["model"]), priors=options["priors"], **plain)


def checked_plan(sample: Sample, options: Mapping[str, Any], settings: Settings) -> Plan:
    """Within this service's limits."""
    _check_draws(options["draws"], settings.max_draws)
    plan = plan_from_options(sample, options)
    _check_draws(plan.draws, settings.max_draws)
    check_time(least_cpu_seconds(plan, sample.returns.size), settings, "Ask for fewer `draws`, send less data")
    return plan


def check_time(cpu_seconds: float, settings: Settings, remedy: str) -> None:
    """Refuses only what could not finish with all of a worker's cores to itself."""
    seconds = cpu_seconds / (settings.threads_per_job or settings.workers)
    if seconds > settings.max_job_seconds:
        raise InputError(
            f"This would take at least {seconds:,.0f} seconds, and the time limit is {settings.max_job_seconds:g}. "
            f"{remedy}, choose a quicker `sampler` or `method`, or raise VOLSERVE_MAX_JOB_SECONDS."
        )


def options_from_plan(plan: Plan) -> dict[str, Any]:
    """Options from which the same plan is made again."""
    plain = {name: getattr(plan, name) for name in _PLAIN_OPTIONS}
    priors = {name: prior.as_dict() for name, prior in plan.priors.items()}
    return {"model": plan.model.as_dict(), "priors": priors, **plain}


def _check_draws(count: int | None, limit: int) -> None:
    if count is not None and count > limit:
        raise InputError(f"`draws` may be at most {limit:,}, once rounded up to a multiple of `chains`. Ask for fewer.")
