"""A warm fit against quadrature, and against a cold fit of the same returns."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from tests.estimation.cases import BASIC, grid_of, held, label, simulated
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.likelihood import EXACT
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.fitting.warm_start import ColdFitNeededError, SampledFit, run_warm_fit
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.inference.reweighting import fit_polynomial, resample_chains
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

LEVERAGE, KNOWN = Model("t", leverage=True), 900


def planned(returns, model, seed=1, **options):
    sample = from_returns(returns, unit="percent")
    return sample, make_plan(sample, model, seed=seed, **options)


def sampled_on(returns, model, **options):
    sample, plan = planned(returns, model, **options)
    return SampledFit.of(sample, plan, run_fit(sample, plan))


@cache
def usual(model):
    returns = simulated(model, KNOWN + 5, seed=4)
    return returns, sampled_on(returns[:KNOWN], model)


def var_of(fit):
    return Ensemble.of(fit._state).next_return.var_and_es(np.array([0.99]))[0].item()


def test_the_posterior_and_the_marginal_likelihood_are_those_of_quadrature():
    """The new returns drift, so the old ones are measured from another mean, which moves mu under leverage."""
    model = Model(leverage=True)
    returns, options = np.append(simulated(model, 300), [0.7, 0.6]), {"fixed": held(model, "mu")}
    sampled = sampled_on(returns[:300], model, draws=40_000, **options)
    sample, plan = planned(returns, model, draws=40_000, **options)
    found = run_warm_fit(sample, plan, sampled).fit

    mus, prior = np.arange(-2.5, 1.5, 0.01), plan.priors["mu"]
    log_posterior = grid_of(sample, model).log_likelihood(plan.complete({"mu": mus}), EXACT, Executor())
    log_posterior += stats.norm.logpdf(mus, prior.mean, prior.sd)
    mu, evidence, mean = found.parameters["mu"], found.log_marginal_likelihood, special.softmax(log_posterior) @ mus
    assert abs(sampled.parameters["mu"].estimate - mean) > 12 * mu.mcse
    assert mu.estimate == pytest.approx(mean, abs=4 * mu.mcse)
    assert evidence.value == pytest.approx(special.logsumexp(log_posterior) + np.log(0.01), abs=4 * evidence.se + 0.01)


@pytest.mark.long("skew_t")
@pytest.mark.parametrize(
    "model", [BASIC, LEVERAGE, Model("skew_t", True, "zero"), Model("skew_t", mean="estimated")], ids=label
)
def test_it_agrees_with_a_cold_fit_within_their_errors(model):
    returns, sampled = usual(model) if not model.has_mean else (usual(BASIC)[0], None)
    sampled = sampled or sampled_on(returns[:KNOWN], model)
    warm, cold = run_warm_fit(*planned(returns, model), sampled).fit, run_fit(*planned(returns, model, seed=2))
    for name, ours in warm.parameters.items():
        theirs = cold.parameters[name]
        assert ours.estimate == pytest.approx(theirs.estimate, abs=4 * np.hypot(ours.mcse, theirs.mcse)), name
        assert ours.estimate == pytest.approx(warm.draws[name].mean())
    ours, theirs = warm.log_marginal_likelihood, cold.log_marginal_likelihood
    assert ours.value == pytest.approx(theirs.value, abs=4 * np.hypot(ours.se, theirs.se))
    assert var_of(warm) == pytest.approx(var_of(cold), rel=0.006)
    for kind in ("filtered", "smoothed"):
        assert getattr(warm, kind).median == pytest.approx(getattr(cold, kind).median, rel=0.04)
    assert (warm.observations, warm.mean, warm.converged) == (cold.observations, cold.mean, True)


def test_without_new_returns_the_draws_stay_as_they_are():
    returns, sampled = usual(BASIC)
    warm = run_warm_fit(*planned(returns[:KNOWN], BASIC, seed=7), sampled)
    assert warm.effective_share == pytest.approx(1)
    assert all(np.array_equal(warm.fit.draws[name], each) for name, each in sampled.draws.items())


def test_threads_change_no_number():
    returns, sampled = usual(LEVERAGE)
    one, two = (run_warm_fit(*planned(returns, LEVERAGE), sampled, threads=n).fit for n in (1, 2))
    assert (one.parameters, var_of(one)) == (two.parameters, var_of(two))


@pytest.mark.parametrize(
    ("change", "options", "reason"),
    [
        (lambda returns: np.append(returns[:KNOWN], -15), {}, "of their worth|all but impossible"),
        (lambda returns: np.append(returns[0] + 0.1, returns[1:]), {}, "have changed"),
        (lambda returns: returns[: KNOWN - 1], {}, "have changed"),
        (lambda returns: returns, {"priors": {"phi": {"family": "beta", "a": 5, "b": 2}}}, "priors have changed"),
    ],
    ids=["crash", "correction", "removal", "prior"],
)
def test_it_asks_for_a_cold_fit(change, options, reason):
    returns, sampled = usual(BASIC)
    with pytest.raises(ColdFitNeededError, match=reason):
        run_warm_fit(*planned(change(returns), BASIC, **options), sampled)


def test_a_stored_state_that_is_wrong_fails_the_check_against_the_filter():
    returns, sampled = usual(BASIC)
    laws = sampled.state.laws
    errors = np.random.default_rng(0).normal(0, 0.6, laws.lowest.shape)
    state = type(sampled.state)(**vars(sampled.state) | {"laws": laws._replace(lowest=laws.lowest + errors)})
    with pytest.raises(ColdFitNeededError, match="check against the filter"):
        run_warm_fit(*planned(returns, BASIC), SampledFit(**vars(sampled) | {"state": state}))


@given(st.integers(0, 1000), st.floats(0, 2))
def test_resampling_keeps_the_order_and_gives_each_draw_its_share_to_within_one(seed, spread):
    rng = np.random.default_rng(seed)
    weights = np.exp(spread * rng.standard_normal((3, 50)))
    places = resample_chains(weights, rng)
    counts = np.array([np.bincount(each, minlength=50) for each in places])
    assert (np.diff(places) >= 0).all()
    assert np.abs(counts - 50 * weights / weights.sum(axis=1, keepdims=True)).max() < 1 + 1e-5


def test_a_polynomials_error_is_that_at_places_it_has_not_seen():
    rng = np.random.default_rng(1)
    places = rng.standard_normal((5000, 4))
    values = places[:, 0] + 0.5 * places[:, 1] * places[:, 2] + 0.1 * rng.standard_normal(5000)
    found = fit_polynomial(places, values[:400], degree=2)
    assert found.error == pytest.approx(np.std((found.values - values)[400:]), rel=0.15)
    assert found.error < 0.12 < fit_polynomial(places, values[:400], degree=1).error
