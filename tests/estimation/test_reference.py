"""Real series, against values computed apart from the engine. Both belong to others, and lie outside the project."""

import json
import math

import numpy as np
import pytest

from tests.estimation.cases import fit
from tests.support.processes import ROOT
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.inference.convergence import diagnose
from volserve.estimation.model.priors import Normal
from volserve.estimation.model.specification import Model

SHARED = ROOT.parent / "shared"
POSTERIORS = [
    ("ksc", "normal", False),
    ("ksc", "t", False),
    ("jpy_weekly", "ged", False),
    ("jpy_weekly", "skew_ged", False),
    ("nikkei", "normal", True),
]

pytestmark = pytest.mark.skipif(not (SHARED / "reference").is_dir(), reason="../shared/reference is absent")


def rows(name):
    return json.loads((SHARED / "reference" / f"{name}.json").read_text())


def returns_of(case):
    return np.loadtxt(SHARED / "data" / "cases" / f"{case}.csv", delimiter=",", skiprows=1, usecols=1)


def test_likelihoods_and_paths_at_fixed_parameters_match(subtests):
    assert rows("fixed")
    for row in rows("fixed"):
        with subtests.test(case=row["case"], errors=row["errors"]):
            result = fit(returns_of(row["case"]), Model(row["errors"], row["leverage"]), fixed=row["fixed"])
            assert result.log_likelihood == pytest.approx(row["log_likelihood"], abs=0.01)
            for day, volatility in row.get("smoothed", {}).items():
                assert result.smoothed.mean[int(day)] == pytest.approx(volatility, rel=1e-3)


@pytest.mark.parametrize(("case", "errors", "leverage"), POSTERIORS)
def test_posteriors_match_within_both_monte_carlo_errors(case, errors, leverage):
    [row] = [r for r in rows("posteriors") if (r["case"], r["errors"], r["leverage"]) == (case, errors, leverage)]
    priors = {"mu": Normal(0, math.sqrt(20)).as_dict()}
    result = fit(returns_of(case), Model(errors, leverage), draws=2000, priors=priors)
    assert result.converged
    for name, expected in row["parameters"].items():
        found = result.parameters[name]
        error = math.hypot(found.mcse, expected["sd"] / math.sqrt(row["ess"]))
        assert found.estimate == pytest.approx(expected["mean"], abs=4 * error), name
        # mu's tails are so heavy that its sd settles slowly.
        assert found.sd == pytest.approx(expected["sd"], rel=0.4 if name == "mu" else 0.15), name
    evidence = result.log_marginal_likelihood
    assert evidence.value == pytest.approx(row["log_marginal_likelihood"], abs=4 * math.hypot(evidence.se, row["se"]))


@pytest.mark.parametrize("method", ["ml", "qml"])
def test_point_estimates_match(method):
    [row] = [row for row in rows("estimates") if row["method"] == method]
    result = fit(returns_of("ksc"), method=method)
    for name, (value, tolerance) in row["parameters"].items():
        assert result.parameters[name].estimate == pytest.approx(value, abs=tolerance), name


def test_risk_at_fixed_parameters_matches(subtests):
    for row in rows("fixed"):
        with subtests.test(case=row["case"], errors=row["errors"]):
            result = fit(returns_of(row["case"]), Model(row["errors"], row["leverage"]), fixed=row["fixed"])
            one, ten = risk(Ensemble.of(result._state), [0.99], [1, 10], Exposure(), 2**18, 1).rows
            assert [one.var, one.es] == pytest.approx([row["next_day_99"][key] for key in ("var", "es")], rel=2e-4)
            assert ten.var == pytest.approx(row["ten_days_99"]["var"], abs=4 * ten.var_mcse)
            assert ten.es == pytest.approx(row["ten_days_99"]["es"], abs=4 * ten.es_mcse)


def test_the_arms_of_a_horseshoe_posterior_are_found():
    """The values are from studies/skew_ged_quadrature.py. The shared reference has 0.255 for the sd of nu."""
    result = fit(returns_of("dem_weekly"), Model("skew_ged"), draws=12_000, priors={"mu": Normal(0, 20**0.5).as_dict()})
    for name, (mean, sd) in {"nu": (2.029, 0.325), "skew": (-0.340, 0.747)}.items():
        found, squares = result.parameters[name], (result.draws[name] - mean) ** 2
        assert found.estimate == pytest.approx(mean, abs=4 * found.mcse)
        assert squares.mean() == pytest.approx(sd**2, abs=4 * squares.std() / math.sqrt(diagnose(squares).mean_ess))
    assert result.log_marginal_likelihood.value == pytest.approx(-2269.322, abs=4 * result.log_marginal_likelihood.se)
