"""Asai's steps for a regression with ARMA errors, against the sampler that integrates the path out."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

from studies.papers.common import fit
from tests.estimation.cases import numbers
from tests.estimation.inference.gibbs.test_gibbs import ROUGH
from tests.estimation.regressions import TRUTH, regression, regression_sample
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model


def normal(mean, sd):
    return {"family": "normal", "mean": mean, "sd": sd}


def known(*names):
    return {name: TRUTH[name] for name in names}


# Firm priors away from the truth show any term of theirs that a step drops.
FIRM = ROUGH | {"mu": normal(-1.5, 0.5), "b_x": normal(0.1, 0.1), "ma1": normal(0, 0.2)}
CASES = {
    "normal": (regression(), {"priors": FIRM}, {"update": "accept_reject"}),
    "skew_ged": (regression("skew_ged"), {"priors": FIRM, "fixed": known("nu", "skew")}, {}),
    "ged": (regression("ged"), {"priors": FIRM}, {}),
    "process fixed": (regression(), {"fixed": known("mu", "phi", "sigma", "intercept")}, {}),
    "only the process": (regression(), {"priors": ROUGH, "fixed": known("intercept", "b_x", "ar1", "ma1", "c_w")}, {}),
    # 0 is no stationary value of ar2 here, and the posterior of ma2 presses on the edge of invertibility.
    "cut": (
        Model(mean="sample", ar=2, ma=2),
        {"priors": ROUGH | {"ma2": normal(0.98, 0.03)}, "fixed": {"ar1": 1.1, "ma1": -0.3}},
        {},
    ),
}
every_case = pytest.mark.parametrize(
    "case", [name if name == "normal" else pytest.param(name, marks=pytest.mark.long) for name in CASES]
)


@cache
def pair(case):
    model, shared, options = CASES[case]
    sample = regression_sample(120, model.errors, tick=0.5, sigma=0.5)
    ours = fit(sample, model, sampler="single_move", draws=60_000, options=options, **shared)
    return ours, fit(sample, model, **shared)


@every_case
def test_the_posterior_is_the_default_samplers(case):
    ours, theirs = pair(case)
    assert ours.zero_returns > 10
    for name in ours.draws:
        found, expected = ours.parameters[name], theirs.parameters[name]
        assert found.estimate == pytest.approx(expected.estimate, abs=4 * math.hypot(found.mcse, expected.mcse)), name
        # The tails of mu are too heavy for a standard deviation to settle.
        assert stats.iqr(ours.draws[name]) == pytest.approx(stats.iqr(theirs.draws[name]), rel=0.12), name


@every_case
def test_the_drawn_paths_give_the_grids_smoothed_band(case):
    ours, theirs = (each.smoothed for each in pair(case))
    for name in ("mean", "lower", "median", "upper"):
        assert np.sqrt(np.mean(np.log(getattr(ours, name) / getattr(theirs, name)) ** 2)) < 0.04, name


@every_case
def test_the_marginal_likelihood_is_gelfand_and_deys_alone(case):
    found, expected = (each.log_marginal_likelihood for each in pair(case))
    assert found.value == pytest.approx(expected.value, abs=4 * math.hypot(found.se, expected.se))
    assert found.se < 0.1
    assert pair(case)[0].details.figures.keys() == {"acceptance_rate", "gelfand_dey"}


def test_threads_do_not_change_the_draws():
    sample = regression_sample(80, tick=0.5)
    plan = make_plan(sample, regression(), sampler="single_move", draws=400, seed=1)
    assert np.array_equal(*(numbers(run_fit(sample, plan, threads=count)) for count in (1, 3)))
