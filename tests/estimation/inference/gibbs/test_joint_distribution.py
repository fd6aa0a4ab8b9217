import pytest

from tests.estimation.inference.gibbs.clones import clone
from tests.estimation.inference.gibbs.geweke import GAMMA_SIGMA, largest_error
from volserve.estimation.filters.log_square_mixtures import LOG_CHI_SQUARE, mixture_table
from volserve.estimation.inference.gibbs.kernels import integration, multi_move, single_move
from volserve.estimation.model.specification import Model

# For the largest of some thirty errors, in standard errors.
PASSES_BELOW, FAILS_ABOVE = 4, 5
# So far from log chi-square that only the Metropolis step keeps the sampler exact.
POOR_MIXTURE = mixture_table([0.6, 0.4], [0.5, -2.0], [1.0, 5.0])
CASES = {
    "single_move": (single_move, Model(), {}),
    "single_move-accept_reject": (single_move, Model(), {"accepts_rejects": True, "priors": GAMMA_SIGMA}),
    "single_move-ged": (single_move, Model("ged"), {}),
    "single_move-skew_normal": (single_move, Model("skew_normal"), {}),
    "single_move-skew_ged": (single_move, Model("skew_ged"), {}),
    "multi_move": (multi_move, Model(), {"block_length": 2}),
    "mixture": (integration, Model(), {}),
    "mixture-seven": (integration, Model(), {"mixture": LOG_CHI_SQUARE[7], "priors": GAMMA_SIGMA}),
    "mixture-poor": (integration, Model(leverage=True), {"mixture": POOR_MIXTURE}),
    "mixture-t": (integration, Model("t"), {}),
    "mixture-t-leverage": (integration, Model("t", leverage=True), {}),
    "mixture-flexible": (integration, Model("flexible"), {}),
}
DROPPED = {
    "the density's Jacobian": ("single_move", "single_move", ") - h / 2 - (", ") - ("),
    "the rejection": ("single_move-accept_reject", "single_move", "if curvature * (math.exp", "if 0 * (math.exp"),
    "the GED's constant": ("single_move-ged", "skew_ged", "math.log(nu * sd)", "math.log(nu)"),
    "the end-of-block term": ("multi_move", "kalman_smoother", "elif not math.isnan(block.after)", "elif False"),
    "the filter's determinant": ("mixture", "kalman", "-= 0.5 * math.log(products[k])", "-= 0"),
    "the reweighting": ("mixture-poor", "integration", "loss < rng.standard_exponential()", "True"),
    "the scales' Jacobian": ("mixture-t-leverage", "joint", " + math.log(sd)", ""),
    "the shift's Jacobian": ("mixture-flexible", "shapes", " + z.size * shift / 2", ""),
}


def plain_error(case, *edit):
    module, model, settings = CASES[case]
    advance, chains = clone(module.__name__.split(".")[-1], *edit).advance, 80 if module is integration else 400
    return largest_error(advance, model, chains=chains, steps=8, **settings)


@pytest.mark.parametrize("case", CASES)
def test_the_sampler_keeps_the_joint_distribution(case):
    module, model, settings = CASES[case]
    assert largest_error(module.advance, model, chains=600, steps=25, **settings) < PASSES_BELOW


@pytest.mark.parametrize("term", DROPPED)
@pytest.mark.long
def test_the_test_fails_without_a_term(term):
    assert plain_error(*DROPPED[term]) > FAILS_ABOVE


@pytest.mark.parametrize("case", ["single_move-ged", "multi_move", "mixture-poor"])
@pytest.mark.long
def test_plain_python_is_not_the_cause_of_that(case):
    assert plain_error(case) < PASSES_BELOW
