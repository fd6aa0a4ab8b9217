"""Simulated EM on log squared returns (Mahieu and Schotman), with their fixed mixture or the flexible one."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from volserve.estimation.errors import InputError
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import POSITIVE
from volserve.estimation.filters.particle.running import default_particles, run_particle_filter
from volserve.estimation.inference.convergence import diagnose
from volserve.estimation.inference.gibbs.chain import coordinates_of
from volserve.estimation.inference.gibbs.log_square_fit import fit_tables
from volserve.estimation.inference.method import Method
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.point import qml
from volserve.estimation.inference.point.coordinates import Coordinates
from volserve.estimation.inference.point.em_steps import SimulatedEm
from volserve.estimation.inference.point.maximising import Maximum, describe_point, with_simulation_errors
from volserve.estimation.inference.point.score_tests import mixture_terms, second_lag_test
from volserve.estimation.inference.problem import Inference, Plan, Problem
from volserve.estimation.model.laws.flexible import TABLE_MEANS, TABLE_SPREADS, shape_of, tail_warnings
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Details, Estimate, Test

PATHS = MethodOption("paths", "The paths that each E step draws, each by three Gibbs sweeps.", 8, span=(1, 1024))
MOST_NUMBERS = 2**24
# The estimate is the mean of the last two thirds of the steps, whose number doubles until they have settled.
FIRST_STEPS, MOST_STEPS, SETTLED_ESS = 300, 2400, 20
# The flexible mixture has six parameters, of which one stands for mu.
RESTRICTIONS = 5


def infer(problem: Problem) -> Inference:
    """Estimate by simulated EM (Mahieu and Schotman, 1994, appendix A), and test the fit.

    The estimate is the mean of the later steps, with sandwich errors from the mixture Kalman filter. The tests are
    likelihood ratios against the flexible mixture, and the score test for a second lag.
    """
    plan, data = problem.plan, problem.grid.observations
    with problem.executor.stage(0.5):
        found, errors, doubt = _estimate(problem)
    if problem.estimates_only:
        return with_simulation_errors(found, errors, doubt)
    with problem.executor.stage(0.2):
        own = _simulated_log_likelihood(problem, found.values)
    figures, tests = {"simulated_log_likelihood": own}, dict[str, Test]()
    if not plan.fixed:
        figures, tests = _likelihood_ratios(problem, own)
    tests["second_lag"] = second_lag_test(data, plan.model, found.values, plan.free_parameters)
    inference, mixture = with_simulation_errors(found, errors, doubt), _as_flexible(found.values)
    details = Details(figures, tests, fit_tables(data, mixture))
    return replace(inference, details=details, warnings=inference.warnings + tail_warnings(mixture))


def _estimate(problem: Problem) -> tuple[Maximum, Floats, str | None]:
    """Also its simulation errors, and any reason to doubt that the steps have settled."""
    em, thetas, wanted = SimulatedEm.start(problem), list[Floats](), FIRST_STEPS
    while True:
        with problem.executor.stage(0.45, steps=wanted - len(thetas)):
            for _ in range(wanted - len(thetas)):
                thetas.append(em.step())
                problem.executor.advance(1)
        points = coordinates_of(np.array(thetas[wanted // 3 :]), problem.plan.free_parameters)
        sizes = np.array([diagnose(c[None]).mean_ess if np.ptp(c) > 0 else math.inf for c in points.T])
        if sizes.min() >= SETTLED_ESS or wanted >= MOST_STEPS:
            break
        wanted *= 2

    # A parameter that keeps returning to a bound is at it.
    point = points.mean(axis=0)
    for bound in Coordinates(problem).bounds():
        point = np.where(np.isclose(points, bound).mean(axis=0) > 0.1, bound, point)
    found = describe_point(problem, lambda at: mixture_terms(problem.grid.observations, problem.plan.model, at), point)
    doubt = "the steps still drift" if sizes.min() < SETTLED_ESS / 5 else None
    return found, points.std(axis=0) / np.sqrt(sizes), doubt


def _as_flexible(point: Points) -> Points:
    """Table 1 is one shape of that law."""
    if "gap_2" in point:
        return point
    shape, excess = shape_of(TABLE_MEANS[None], TABLE_SPREADS[None])
    return {**point, **shape, "mu": point["mu"] + excess}


def _simulated_log_likelihood(problem: Problem, point: Points) -> Estimate:
    """Of the log squared returns."""
    data, model = problem.grid.observations, replace(problem.plan.model, errors="flexible")
    kinds, intervals = np.full(data.size, POSITIVE), np.empty((0, 2))
    grid = GridModel(model, replace(data, kinds=kinds, levels=data.log_squares, intervals=intervals, log_constant=0.0))
    found = run_particle_filter(grid, _as_flexible(point), default_particles(data.size), problem.rng, problem.executor)
    return Estimate(found.log_likelihood, mcse=found.se)


def _likelihood_ratios(problem: Problem, own: Estimate) -> tuple[dict[str, Estimate], dict[str, Test]]:
    """The flexible mixture holds both the fixed one and QML's single normal."""
    plan = problem.plan
    variants = {"fixed": _with_errors(problem, "normal"), "flexible": _with_errors(problem, "flexible")}
    found = {}
    for name, variant in variants.items():
        if variant.plan == plan:
            found[name] = own
            continue
        with problem.executor.stage(0.8):
            point = _estimate(variant)[0].values
        with problem.executor.stage(0.8):
            found[name] = _simulated_log_likelihood(variant, point)
    found["qml"] = Estimate(qml.greatest_log_likelihood(variants["fixed"]))

    tests = {}
    for name in ("fixed", "qml"):
        statistic = max(2 * ((found["flexible"].estimate or 0) - (found[name].estimate or 0)), 0.0)
        label = f"Likelihood ratio against the flexible mixture, chi-square({RESTRICTIONS})"
        tests[f"{name}_against_flexible"] = Test(label, statistic, float(special.chdtrc(RESTRICTIONS, statistic)))
    return {"simulated_log_likelihood": own} | {f"log_likelihood_{name}": each for name, each in found.items()}, tests


def _with_errors(problem: Problem, errors: str) -> Problem:
    model = replace(problem.plan.model, errors=errors)
    return replace(problem, grid=GridModel(model, problem.grid.observations), plan=replace(problem.plan, model=model))


def _check(plan: Plan, size: int) -> None:
    if size * int(plan.options["paths"]) > MOST_NUMBERS:
        raise InputError(
            f"`options.paths` times the {size:,} returns may be at most {MOST_NUMBERS:,}. Ask for fewer paths."
        )
    if plan.model.errors == "flexible" and plan.free_parameters and set(plan.fixed) - {"phi", "sigma"}:
        raise InputError("sem estimates mu and the flexible mixture together. Fix only phi and sigma, or use mcmc.")


METHOD = Method(
    infer,
    description="Simulated EM (Mahieu and Schotman): with their fixed mixture for normal errors, or the flexible one.",
    laws=("normal", "flexible"),
    leverage=False,
    approximate=True,
    options=(PATHS,),
    check=_check,
    least_nanoseconds=lambda plan: 15_000 * int(plan.options["paths"]),
)
