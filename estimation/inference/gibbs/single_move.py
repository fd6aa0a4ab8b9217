"""The Skew-GED paper's Gibbs sampler, which moves one day's log-variance at a time; and Asai's for a mean."""

from volserve.estimation.errors import InputError
from volserve.estimation.inference.gibbs.kernels import single_move
from volserve.estimation.inference.gibbs.running import BURN_IN, run_gibbs
from volserve.estimation.inference.gibbs.setting_up import set_up
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.problem import Plan, Problem
from volserve.estimation.inference.sampler import Chains, Sampler

UPDATE = MethodOption(
    "update",
    "How each h_t is drawn: by delayed rejection, or, for normal shocks, by Asai's exact accept-reject step.",
    "delayed_rejection",
    choices=("delayed_rejection", "accept_reject"),
)


def sample(problem: Problem) -> Chains:
    """Run the single-move sampler, with the plan's choice of update for each h_t."""
    accepts_rejects = problem.plan.options["update"] == "accept_reject"
    return run_gibbs(problem, set_up(problem)._replace(accepts_rejects=accepts_rejects), single_move.advance)


def _check(plan: Plan, _size: int) -> None:
    if plan.options["update"] == "accept_reject" and plan.model.errors != "normal":
        raise InputError(f"`options.update` accept_reject needs normal errors. Remove it, for {plan.model.errors}.")


SAMPLER = Sampler(
    sample,
    default_draws=200_000,
    description="Gibbs sampling of one h_t at a time, with ARMS for the shape (Cappuccio, Lubian and Raggi).",
    laws=("normal", "ged", "skew_normal", "skew_ged"),
    leverage=False,
    parts=("estimated_mean", "regressors", "arma", "volatility_regressors", "calendar"),
    options=(BURN_IN, UPDATE),
    check=_check,
    least_nanoseconds=lambda plan: 20 * plan.sweeps,
)
