"""Checks a fit's options and resolves their defaults."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import InputError
from volserve.estimation.inference.conditions import check_conditions
from volserve.estimation.inference.methods import METHODS, combinations
from volserve.estimation.inference.options import resolve_options
from volserve.estimation.inference.problem import Plan
from volserve.estimation.inference.samplers import DEFAULT_SAMPLER, SAMPLERS
from volserve.estimation.inference.scope import Scope
from volserve.estimation.model.default_priors import scales_of
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.model.priors import Prior, Uniform, prior_from_dict
from volserve.estimation.model.requirements import check_columns
from volserve.estimation.model.specification import Model

DEFAULT_MODEL = Model()
DEFAULT_CHAINS = 4
MIN_DRAWS_PER_CHAIN, MAX_CHAINS = 20, 64
# Larger integers do not survive a JSON parser that reads them as doubles.
MAX_SEED = 2**53 - 1


def make_plan(
    sample: Sample,
    model: Model = DEFAULT_MODEL,
    *,
    method: str = "mcmc",
    sampler: str | None = None,
    draws: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    priors: Mapping[str, Mapping[str, Any]] | None = None,
    fixed: Mapping[str, float] | None = None,
    options: Mapping[str, int | str] | None = None,
) -> Plan:
    """Check a request against the sample, and fill in every default. Raise InputError if it cannot be fitted."""
    if method not in tuple(METHODS):
        raise InputError(f"`method` must be one of {', '.join(METHODS)}, not {method!r:.40}.")
    check_columns(model, sample)
    fixed = model.checked_values(fixed or {}, "fixed")
    seed = secrets.randbits(32) if seed is None else _whole_number("seed", seed, 0, MAX_SEED)
    if not METHODS[method].bayesian:
        for name, given in {"sampler": sampler, "draws": draws, "chains": chains, "priors": priors or None}.items():
            if given is not None:
                raise InputError(f"`{name}` has no meaning for the method {method}. Remove it, or use mcmc.")
        _check_combination(model, method, None)
        return _with_options(Plan(model, method, None, None, None, seed, {}, fixed), METHODS[method], options, sample)

    sampler = DEFAULT_SAMPLER if sampler is None else sampler
    _check_combination(model, method, sampler)
    chains = DEFAULT_CHAINS if chains is None else _whole_number("chains", chains, 1, MAX_CHAINS)
    draws = SAMPLERS[sampler].default_draws if draws is None else draws
    draws = _whole_number("draws", draws, MIN_DRAWS_PER_CHAIN * chains, 10**9)
    resolved = _resolve_priors(sample, model, priors or {}, fixed)
    plan = Plan(model, method, sampler, -(-draws // chains) * chains, chains, seed, resolved, fixed)
    return _with_options(plan, SAMPLERS[sampler], options, sample)


def scope_of(plan: Plan) -> Scope:
    """The plan's sampler if it has one, and else its method."""
    return SAMPLERS[plan.sampler] if plan.sampler else METHODS[plan.method]


def least_cpu_seconds(plan: Plan, returns: int) -> float:
    """A lower bound on the processor time of fitting so many returns. The fit often takes many times longer."""
    return 1e-9 * returns * scope_of(plan).least_nanoseconds(plan) if plan.free_parameters else 0.0


def _with_options(plan: Plan, scope: Scope, given: Mapping[str, int | str] | None, sample: Sample) -> Plan:
    plan = replace(plan, options=resolve_options(plan, scope.options, given or {}))
    check_conditions(plan)
    if scope.check:
        scope.check(plan, sample.seen_returns.size)
    return plan


def _whole_number(name: str, value: int, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= value <= highest:
        raise InputError(f"`{name}` must be a whole number from {lowest:,} to {highest:,}.")
    return int(value)


def _check_combination(model: Model, method: str, sampler: str | None) -> None:
    offered = [c for c in combinations() if c.method == method]
    samplers = list(dict.fromkeys(c.sampler for c in offered))
    if sampler not in samplers:
        raise InputError(f"`sampler` must be one of {', '.join(map(str, samplers))}, not {sampler!r:.40}.")
    own = [c for c in offered if c.sampler == sampler]
    models = [(c.errors, c.leverage) for c in own]
    if (model.errors, model.leverage) not in models:
        raise InputError(
            f"{sampler or method} does not estimate {_describe(model.errors, model.leverage)}; it takes "
            f"{', '.join(_describe(*each) for each in models)}. {_alternatives(model)}"
        )
    if lacking := [part for part in model.parts if part not in own[0].parts]:
        raise InputError(
            f"{sampler or method} does not estimate models with {' or '.join(lacking)}. {_alternatives(model)}"
        )


def _alternatives(model: Model) -> str:
    same_law = [c for c in combinations() if (c.errors, c.leverage) == (model.errors, model.leverage)]
    able = [c for c in same_law if set(model.parts) <= set(c.parts)]
    others = list(dict.fromkeys(c.method for c in able))
    if able_samplers := [c.sampler for c in able if c.sampler]:
        others[others.index("mcmc")] += f" with the sampler {' or '.join(able_samplers)}"
    if others:
        return f"For this model use {', or '.join(others)}."
    return "No method does; choose other `errors`." if same_law else "No method does; remove `leverage`."


def _describe(errors: str, leverage: bool) -> str:
    return f"{errors} errors {'with' if leverage else 'without'} leverage"


def _resolve_priors(
    sample: Sample, model: Model, given: Mapping[str, Mapping[str, Any]], fixed: Mapping[str, float]
) -> dict[str, Prior]:
    scales = scales_of(sample, model)
    priors = {p.name: p.default_prior or scales[p.name] for p in model.parameters if p.name not in fixed}
    for name, description in given.items():
        parameter = model.parameter(name, "priors")
        if name in fixed:
            raise InputError(f"{name} is in both `priors` and `fixed`. Remove it from one of them.")
        try:
            priors[name] = prior_from_dict(description)
            _check_prior(parameter, priors[name])
        except InputError as error:
            raise InputError(f"`priors.{name}` is impossible: {error}.") from None
    return priors


def _check_prior(parameter: Parameter, prior: Prior) -> None:
    name, (lowest, highest) = parameter.name, parameter.domain
    if prior.family not in parameter.prior_families:
        raise InputError(f"{name} takes the families {', '.join(parameter.prior_families)}, not {prior.family}")
    if isinstance(prior, Uniform) and not (lowest <= prior.lower and prior.upper <= highest):
        raise InputError(f"{name} lies between {lowest:g} and {highest:g}, and so must `lower` and `upper`")
    with np.errstate(divide="ignore"):
        below, _ = prior.tails(parameter.prior_link.forward(np.array([parameter.lower, parameter.upper], dtype=float)))
    if not below[1] - below[0] >= 1e-3:
        raise InputError(
            f"it has almost no mass from {parameter.lower:g} to {parameter.upper:g}, where {name} must lie"
        )
