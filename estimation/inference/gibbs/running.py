"""What the samplers that draw the path share: burn-in, the run, and all that is gathered on the way."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from volserve.estimation.filters.grid.backward import CDF, KNOTS
from volserve.estimation.filters.grid.paths import path_from_summary, volatility_paths
from volserve.estimation.filters.theta import values_of
from volserve.estimation.inference.convergence import MIN_ESS, diagnose
from volserve.estimation.inference.evidence.gelfand_dey import gelfand_dey
from volserve.estimation.inference.gibbs.chain import Advance, Chain, pieces, start_chains
from volserve.estimation.inference.gibbs.chib import PosteriorOrdinate, chib_evidence
from volserve.estimation.inference.gibbs.kernels.state import (
    ACCEPTED,
    LOG_WEIGHT,
    PROPOSED,
    SQUARED_LOG_WEIGHT,
    WEIGHED,
    Setup,
)
from volserve.estimation.inference.gibbs.kernels.summaries import add_paths
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.problem import Plan, Problem
from volserve.estimation.inference.sampler import Chains
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Details, Estimate, MarginalLikelihood, Notice

LEAST_BURN_IN, SWEEPS_PER_TUNING = 500, 50
MOST_PATHS = 4000
# Below this, nothing is known of the posterior's shape.
LEAST_ESS_FOR_EVIDENCE = 10
TOLERATED_GAP, TOLERATED_ERRORS = 0.5, 5
# Beyond this, the mixture's posterior misses parts of the exact one, which a short run need not show.
WIDEST_LOG_WEIGHTS = 2.0


def _default_burn_in(plan: Plan) -> int:
    return max((plan.draws or 0) // (plan.chains or 1) // 10, LEAST_BURN_IN)


BURN_IN = MethodOption(
    "burn_in",
    "The sweeps that each chain runs, and tunes itself on, before it keeps any. By default a tenth of those kept, "
    "and at least 500.",
    _default_burn_in,
    span=(20, 10**6),
)


def run_gibbs(problem: Problem, setup: Setup, advance: Advance) -> Chains:
    """Burn in and run the chains of the kernel `advance`. Return their draws, smoothed path and marginal likelihood."""
    plan, executor, chains = problem.plan, problem.executor, start_chains(problem, setup, advance)
    burn_in, length = int(plan.options["burn_in"]), (plan.draws or 0) // len(chains)
    with executor.stage(0.9 * burn_in / (burn_in + length), steps=burn_in * len(chains)):
        for sweeps in pieces(burn_in, min(chains[0].sweeps_per_call, SWEEPS_PER_TUNING)):
            for _ in executor.map(partial(Chain.burn_in, count=len(sweeps)), chains):
                executor.advance(len(sweeps))
    with executor.stage(0.05):
        summaries = None if problem.estimates_only else _PathSummaries(problem, chains, length)
    with executor.stage(0.85, steps=length * len(chains)):
        draws = _run(problem, chains, length, summaries)

    diagnostics = {name: diagnose(each) for name, each in draws.items()}
    least_ess, figures = min(each.least_ess for each in diagnostics.values()), _figures(chains)
    doubts: tuple[str, ...] = ()
    if (spread := figures.get("log_weight_sd", Estimate(0)).estimate or 0) > WIDEST_LOG_WEIGHTS:
        doubts = (f"the mixture is far from the exact model (its log weights have the spread {spread:.1f})",)
    found = Chains(draws, diagnostics, None, doubts, _advice(plan, least_ess), details=Details(figures))
    if not summaries:
        return found
    found = replace(found, smoothed=path_from_summary(*summaries.summary(), problem.grid.observations.log_variance))
    return (
        _with_evidence(problem, found, summaries.ordinate, least_ess) if least_ess >= LEAST_ESS_FOR_EVIDENCE else found
    )


class _PathSummaries:
    """What is kept of the paths: sums for each day, and a term of Chib's ordinate for each."""

    def __init__(self, problem: Problem, chains: list[Chain], length: int) -> None:
        data = problem.grid.observations
        self.every, self._count = math.ceil(length * len(chains) / MOST_PATHS), 0
        # Chib's ordinate and its particle filter know the basic model only.
        self.ordinate = PosteriorOrdinate(problem, chains) if problem.plan.model.is_basic else None
        point = self.ordinate.point if self.ordinate else _next_point(problem, chains[0])
        # The grid's smoother only says where each day's distribution function is worth taking.
        with problem.executor.stage(1.0):
            _, rough = volatility_paths(problem.grid, point, problem.executor)
        self._anchors = np.column_stack([rough.log_variance_mean - data.log_variance, 1.1 * rough.log_variance_sd])
        self._sums = np.zeros((data.size, CDF + KNOTS.size))

    def add(self, chain: int, days: Floats, terms: Floats) -> None:
        """Add one chain's drawn paths, and their terms of the ordinate's numerator."""
        add_paths(days, self._anchors, self._sums)
        if self.ordinate:
            self.ordinate.numerator_terms[chain].append(terms)
        self._count += len(days)

    def summary(self) -> tuple[Floats, Floats]:
        """The means over all paths so far and their anchors, as `path_from_summary` takes them."""
        return self._sums / self._count, self._anchors


def _next_point(problem: Problem, chain: Chain) -> dict[str, Floats]:
    values = values_of(chain.run(range(1))[0], problem.grid.observations, chain.coefficients)
    return problem.plan.complete({parameter.name: values[parameter.name] for parameter in problem.plan.free_parameters})


def _run(problem: Problem, chains: list[Chain], length: int, summaries: _PathSummaries | None) -> dict[str, Floats]:
    plan, ordinate = problem.plan, summaries and summaries.ordinate
    draws = {parameter.name: np.empty((len(chains), length)) for parameter in plan.free_parameters}

    def run(task: tuple[Chain, range]) -> tuple[Floats, Floats, Floats]:
        thetas, drawn_thetas, days = task[0].run(task[1], summaries.every if summaries else 0)
        return thetas, days, ordinate.log_numerators(drawn_thetas, days) if ordinate else np.empty(0)

    for sweeps in pieces(length, chains[0].sweeps_per_call):
        for k, (thetas, days, terms) in enumerate(problem.executor.map(run, [(each, sweeps) for each in chains])):
            values = values_of(thetas, problem.grid.observations, chains[k].coefficients)
            for name, rows in draws.items():
                rows[k, sweeps.start : sweeps.stop] = values[name]
            if summaries:
                summaries.add(k, days, terms)
            problem.executor.advance(len(sweeps))
    return draws


def _figures(chains: list[Chain]) -> dict[str, Estimate]:
    tally, figures = np.sum([chain.state.tally for chain in chains], axis=0), {}
    if tally[PROPOSED]:
        figures["acceptance_rate"] = Estimate(float(tally[ACCEPTED] / tally[PROPOSED]))
    if tally[WEIGHED]:
        mean, square = tally[[LOG_WEIGHT, SQUARED_LOG_WEIGHT]] / tally[WEIGHED]
        figures["log_weight_sd"] = Estimate(math.sqrt(max(square - mean * mean, 0)))
    return figures


def _advice(plan: Plan, least_ess: float) -> str:
    wanted = (plan.draws or 0) * max(2 * MIN_ESS / least_ess, 2)
    other = "" if plan.model.errors == "flexible" else ", or use the sampler `marginal`, which mixes far better"
    return f"This sampler mixes slowly here. Raise `draws` to about {float(f'{wanted:.1g}'):,.0f}{other}."


def _with_evidence(problem: Problem, found: Chains, ordinate: PosteriorOrdinate | None, least_ess: float) -> Chains:
    with problem.executor.stage(0.3):
        harmonic = gelfand_dey(problem, found.draws, least_ess)
    chib = chib_evidence(problem, ordinate) if ordinate else None
    estimates = {"gelfand_dey": harmonic, "chib": chib}
    figures = {name: Estimate(each.value, mcse=each.se) for name, each in estimates.items() if each}
    details = Details((found.details.figures if found.details else {}) | figures)
    warnings = _disagreement(harmonic, chib) if harmonic and chib else ()
    return replace(found, log_marginal_likelihood=harmonic or chib, details=details, warnings=warnings)


def _disagreement(one: MarginalLikelihood, other: MarginalLikelihood) -> tuple[Notice, ...]:
    if (gap := abs(one.value - other.value)) <= max(TOLERATED_GAP, TOLERATED_ERRORS * math.hypot(one.se, other.se)):
        return ()
    message = f"Gelfand and Dey's and Chib's log marginal likelihoods differ by {gap:.2g}. Raise `draws`."
    return (Notice("estimates_disagree", message),)
