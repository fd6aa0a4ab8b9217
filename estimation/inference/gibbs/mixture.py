"""The survey's mixture sampler (4.2.2 and 5.1), and Mahieu and Schotman's with a mixture that is estimated."""

from dataclasses import replace

from volserve.estimation.filters.log_square_mixtures import LOG_CHI_SQUARE
from volserve.estimation.inference.gibbs.kernels import integration
from volserve.estimation.inference.gibbs.log_square_fit import fit_tables
from volserve.estimation.inference.gibbs.running import BURN_IN, run_gibbs
from volserve.estimation.inference.gibbs.setting_up import set_up
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.problem import Problem
from volserve.estimation.inference.sampler import Chains, Sampler
from volserve.estimation.model.laws.flexible import tail_warnings
from volserve.estimation.numerics.thinning import representative

COMPONENTS = MethodOption(
    "components",
    "The normals that stand in for log chi-square: Omori et al.'s ten, or Kim, Shephard and Chib's seven.",
    10,
    choices=(10, 7),
    not_for=("flexible",),
)
DESCRIBED_DRAWS = 200


def sample(problem: Problem) -> Chains:
    """Run the integration sampler, on a published mixture for log chi-square or on the estimated `flexible` one."""
    plan, setup = problem.plan, set_up(problem)
    if plan.model.errors != "flexible":
        mixture = LOG_CHI_SQUARE[int(plan.options["components"])]
        return run_gibbs(problem, setup._replace(mixture=mixture), integration.advance)
    chains = run_gibbs(problem, setup, integration.advance)
    points = plan.complete(representative(chains.draws, DESCRIBED_DRAWS))
    details = chains.details and replace(chains.details, tables=fit_tables(problem.grid.observations, points))
    return replace(chains, details=details, warnings=chains.warnings + tail_warnings(points))


SAMPLER = Sampler(
    sample,
    default_draws=40_000,
    description="The integration sampler on a mixture of normals for log z^2, made exact by a Metropolis step.",
    laws=("normal", "t", "flexible"),
    options=(BURN_IN, COMPONENTS),
    least_nanoseconds=lambda plan: 45 * plan.sweeps,
)
