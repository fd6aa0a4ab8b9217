"""The sampler's coordinates."""

import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import grid_of, simulated
from volserve.estimation.data.reading import from_returns
from volserve.estimation.fitting.recommending import recommend
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

FIXED = {"mu": 0.0, "phi": 0.98, "sigma": 0.1, "phi_fast": 0.5, "sigma_fast": 0.3}
RHO_FAST_PRIORS = {
    "beta": ({"family": "beta", "a": 2, "b": 6}, stats.beta(2, 6, loc=-1, scale=2)),
    "normal": ({"family": "normal", "mean": -0.5, "sd": 1}, stats.norm(-0.5, 1)),
}


@pytest.mark.parametrize("family", RHO_FAST_PRIORS)
def test_both_leverages_keep_their_priors_and_no_coordinate_breaks_their_condition(family):
    (prior, law), rng = RHO_FAST_PRIORS[family], np.random.default_rng(1)
    sample, model = from_returns(simulated()), Model(leverage=True, volatility="two_factor")
    plan = make_plan(sample, model, fixed=FIXED, priors={"rho_fast": prior})
    posterior = Posterior.of(Problem(grid_of(sample, model), plan, rng, Executor()))
    points = rng.standard_normal((40_000, 2))
    values, log_prior = posterior.values(points)
    assert model.admits(values).all()
    inside = posterior.admits(points)
    free = {name: values[name][inside] for name in ("rho", "rho_fast")}
    assert posterior.coordinates(free) == pytest.approx(points[inside], abs=1e-2)

    weights = np.exp(log_prior - stats.norm.logpdf(points).sum(axis=1))
    rho, rho_fast = rng.uniform(-1, 1, 400_000), law.rvs(400_000, random_state=rng)
    kept = rho**2 + rho_fast**2 < 1
    for ours, expected in [(1, 1), (values["rho_fast"], rho_fast[kept]), (values["rho"] ** 2, rho[kept] ** 2)]:
        error = np.std(weights * ours) / np.sqrt(weights.size)
        assert np.mean(weights * ours) == pytest.approx(np.mean(expected), abs=5 * error)


@pytest.mark.parametrize("reach", [8, 30, 1000])
@pytest.mark.parametrize("count", [50, 2000])
def test_a_proposal_however_far_out_has_finite_values(reach, count):
    sample, rng = from_returns(simulated(length=800)), np.random.default_rng(1)
    chosen = recommend(sample)
    plan = make_plan(sample, chosen.model, priors=chosen.priors_with({}, {}, is_bayesian=True))
    posterior = Posterior.of(Problem(grid_of(sample, chosen.model), plan, rng, Executor()))
    values, log_prior = posterior.values(rng.uniform(-reach, reach, (count, len(plan.free_parameters))))
    assert np.isfinite([*values.values(), log_prior]).all()
