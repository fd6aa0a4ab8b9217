"""The survey's block sampler (4.2.3)."""

from volserve.estimation.inference.gibbs.kernels import multi_move
from volserve.estimation.inference.gibbs.running import BURN_IN, run_gibbs
from volserve.estimation.inference.gibbs.setting_up import set_up
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.problem import Problem
from volserve.estimation.inference.sampler import Chains, Sampler

BLOCK_LENGTH = MethodOption("block_length", "The mean number of periods between two knots.", 100, span=(2, 10_000))


def sample(problem: Problem) -> Chains:
    """Run the multi-move sampler, with the plan's mean length of a block."""
    setup = set_up(problem)._replace(block_length=int(problem.plan.options["block_length"]))
    return run_gibbs(problem, setup, multi_move.advance)


SAMPLER = Sampler(
    sample,
    default_draws=200_000,
    description="Gibbs sampling of the path in blocks between random knots (Shephard and Pitt; Watanabe and Omori).",
    laws=("normal",),
    leverage=False,
    options=(BURN_IN, BLOCK_LENGTH),
    least_nanoseconds=lambda plan: 35 * plan.sweeps,
)
