import numpy as np
import pytest
from scipy import special

from tests.estimation.cases import BASIC, MODELS, codes, grid_of, points, simulated, typical
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import EstimationError
from volserve.estimation.evaluation.comparison import Candidate, compare_models
from volserve.estimation.filters.grid.likelihood import FAST
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.evidence.bayes_factors import bayes_factor
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.priors import Uniform
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import MarginalLikelihood

GED = Model("ged")


def candidate(sample, model, **options):
    plan = make_plan(sample, model, seed=1, **options)
    result = run_fit(sample, plan)
    return Candidate(plan, result.log_marginal_likelihood, result.converged, result.draws)


def test_the_nested_pairs_are_those_with_a_restriction_inside_the_range():
    assert sum(bool(general.restrictions_to(other)) for general in MODELS for other in MODELS) == 21
    assert Model("skew_ged", True).restrictions_to(Model("skew_normal")) == {"rho": 0, "nu": 2}
    assert Model("t").restrictions_to(BASIC) is GED.restrictions_to(Model(mean="zero")) is None


@pytest.mark.parametrize(
    ("factor", "jeffreys", "kass_raftery"),
    [
        (2.9, "barely worth mentioning", "barely worth mentioning"),
        (3.3, "substantial", "positive"),
        (19, "strong", "positive"),
        (40, "very strong", "strong"),
        (149, "decisive", "strong"),
        (151, "decisive", "very strong"),
    ],
)
def test_the_scales_are_those_of_jeffreys_and_of_kass_and_raftery(factor, jeffreys, kass_raftery):
    reading = bayes_factor(MarginalLikelihood(np.log(factor), 0.03), MarginalLikelihood(0, 0.04))
    assert (reading.jeffreys, reading.kass_raftery, reading.se) == (jeffreys, kass_raftery, pytest.approx(0.05))


def test_both_estimates_match_quadrature_where_only_the_restricted_parameter_is_free():
    sample, process = from_returns(simulated(GED, 300, nu=1.6)), typical(BASIC)
    nus = np.arange(0.505, 4, 0.01)
    grid = grid_of(sample, GED).log_likelihood(points(*[process | {"nu": nu} for nu in [2, *nus]]), FAST, Executor())
    exact = grid[0] - special.logsumexp(grid[1:], b=0.01 / 4)
    found = compare_models(sample, [BASIC, GED], [candidate(sample, model, fixed=process) for model in (BASIC, GED)])
    [pair] = found.savage_dickey
    assert pair.log_bayes_factor == pytest.approx(exact, abs=4 * pair.se + 0.01)
    assert found.log_bayes_factors[0][1] == pytest.approx(exact, abs=0.04)
    assert found.probabilities[0] == pytest.approx(special.expit(exact), abs=0.01)


def test_savage_dickey_agrees_with_the_marginal_likelihoods():
    sample, models = from_returns(simulated(length=300)), [BASIC, GED, Model("ged", leverage=True)]
    candidates = [candidate(sample, model) for model in models]
    found = compare_models(sample, models, candidates)
    assert [(pair.restricted, pair.general) for pair in found.savage_dickey] == [(0, 1), (0, 2), (1, 2)]
    for pair in found.savage_dickey:
        direct = bayes_factor(candidates[pair.restricted].evidence, candidates[pair.general].evidence)
        assert pair.log_bayes_factor == pytest.approx(direct.log_bayes_factor, abs=4 * np.hypot(pair.se, direct.se))
    assert found.warnings == []


@pytest.mark.parametrize(("priors", "reason"), [({}, "tail"), ({"nu": Uniform(0.3, 1.5).as_dict()}, "prior")])
def test_a_restriction_that_cannot_be_estimated_gets_a_reason_and_no_number(priors, reason):
    sample, fixed = from_returns(simulated(GED, 600, nu=0.8)), {"phi": 0.9, "sigma": 0.35}
    candidates = [candidate(sample, BASIC, fixed=fixed), candidate(sample, GED, fixed=fixed, priors=priors)]
    [pair] = compare_models(sample, [BASIC, GED], candidates).savage_dickey
    assert pair.log_bayes_factor is None
    assert reason in pair.reason


def test_a_missing_or_doubtful_fit_is_named():
    sample, models = from_returns(simulated()), [BASIC, Model("t"), GED]
    candidates = [candidate(sample, BASIC), None, candidate(sample, GED, draws=80)]
    found = compare_models(sample, models, candidates)
    assert {"not_converged", "model_missing"} <= set(codes(found))
    assert found.probabilities[1] is found.log_bayes_factors[0][1] is found.savage_dickey[0].log_bayes_factor is None
    with pytest.raises(EstimationError, match="Fewer than two"):
        compare_models(sample, models, [candidates[0], None, None])
