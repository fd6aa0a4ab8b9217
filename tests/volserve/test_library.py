import subprocess
import sys

import numpy as np
import pytest

import volserve
from tests.estimation.cases import codes, numbers, simulated
from tests.support.processes import ROOT, environment

PARAMETERS = {"mu": -0.5, "phi": 0.9, "sigma": 0.35}
RETURNS = simulated(length=200)
PRICES = 100 * np.exp(np.cumsum(np.append(0, RETURNS)) / 100)


def fixed_fit(*returns, **options):
    return volserve.fit(*returns, fixed=PARAMETERS, seed=1, **options)


def test_a_fit_recovers_what_was_simulated():
    simulation = volserve.simulate(800, PARAMETERS, seed=1)
    result = volserve.fit(simulation.returns, seed=1)
    assert isinstance(result, volserve.Fit)
    assert (result.converged, result.observations, result.unit) == (True, 800, "percent")
    for name, truth in PARAMETERS.items():
        assert result.parameters[name].estimate == pytest.approx(truth, abs=3.5 * result.parameters[name].sd)
    volatility = np.exp(simulation.log_variance / 2)
    assert np.mean((result.smoothed.lower < volatility) & (volatility < result.smoothed.upper)) > 0.85


def test_the_options_reach_the_fit():
    result = volserve.fit(
        np.append(RETURNS, 0),
        errors="t",
        leverage=True,
        mean="zero",
        unit="decimal",
        tick=1e-6,
        sampler="marginal",
        draws=100,
        chains=2,
        seed=7,
        priors={"rho": {"family": "uniform", "lower": 0.5, "upper": 0.6}},
        fixed=PARAMETERS,
        threads=2,
    )
    assert (result.mean, result.unit, result.tick, result.zero_returns, result.seed) == (0, "decimal", 1e-6, 1, 7)
    assert {name: draws.shape for name, draws in result.draws.items()} == {"rho": (2, 50), "df": (2, 50)}
    assert 0.5 < result.parameters["rho"].estimate < 0.6


def test_the_reported_seed_repeats_a_fit():
    first = volserve.fit(RETURNS, draws=80)
    assert np.array_equal(numbers(volserve.fit(RETURNS, draws=80, seed=first.seed)), numbers(first))


@pytest.mark.parametrize(
    "given",
    [
        pytest.param({"returns": RETURNS.tolist()}, id="a list"),
        pytest.param({"returns": RETURNS[:, None]}, id="a column"),
        pytest.param({"returns": RETURNS.astype(np.float32)}, id="float32"),
        pytest.param({"returns": 100 * np.expm1(RETURNS / 100), "return_type": "simple"}, id="simple returns"),
        pytest.param({"prices": PRICES}, id="prices"),
    ],
)
def test_the_form_of_the_series_does_not_matter(given):
    assert fixed_fit(**given).log_likelihood == pytest.approx(fixed_fit(RETURNS).log_likelihood, abs=1e-4)


def test_missing_values_are_dropped_with_a_warning():
    result = fixed_fit([None, *RETURNS, np.nan])
    assert "missing_dropped" in codes(result)
    assert np.array_equal(numbers(result), numbers(fixed_fit(RETURNS)))


def test_the_callers_array_is_left_alone():
    returns = RETURNS.round(1)
    fixed_fit(returns, return_type="simple")
    assert np.array_equal(returns, RETURNS.round(1))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "either `returns`, `prices` or `levels`"),
        ({"returns": RETURNS, "prices": PRICES}, "one of them"),
        ({"returns": ["1.2", "n/a"] * 50}, "only numbers"),
        ({"returns": [[1.0, 2.0], [3.0]]}, "only numbers"),
        ({"returns": RETURNS.reshape(-1, 2)}, r"shape \(100, 2\)"),
        ({"returns": 0.5}, "one series"),
        ({"returns": RETURNS[:10]}, "at least 50"),
        ({"returns": PRICES}, "look like prices"),
        ({"prices": RETURNS}, "must be positive"),
        ({"prices": PRICES, "return_type": "simple"}, "`return_type`"),
        ({"returns": RETURNS, "errors": "student"}, "`errors` must be one of"),
        ({"returns": RETURNS, "method": "qml", "leverage": True}, "does not estimate"),
        ({"returns": RETURNS, "fixed": {"phi": 1.2}}, "`fixed.phi`"),
        ({"returns": RETURNS, "threads": 0}, "`threads`"),
    ],
)
def test_a_fit_refuses_bad_input_and_names_the_cause(options, words):
    with pytest.raises(volserve.InputError, match=words):
        volserve.fit(**options)


def test_a_likelihood_out_of_reach_is_an_estimation_error():
    with pytest.raises(volserve.EstimationError, match="too improbable"):
        volserve.fit(RETURNS, fixed={"mu": -150, "phi": 0.5, "sigma": 0.01})


def test_a_seed_repeats_a_simulation():
    parameters = PARAMETERS | {"rho": -0.5, "nu": 1.3}
    first, again, other = (volserve.simulate(30, parameters, errors="ged", leverage=True, seed=s) for s in (1, 1, 2))
    assert first.returns.shape == first.log_variance.shape == (30,)
    assert first.returns.tolist() == again.returns.tolist() != other.returns.tolist()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"length": 0}, "`length`"),
        ({"errors": "t"}, "lacks df"),
        ({"parameters": PARAMETERS | {"rho": -0.5}}, "'rho', which this model does not have"),
        ({"parameters": PARAMETERS | {"phi": 1.0}}, "`parameters.phi`"),
        ({"parameters": {"mu": 200, "phi": 0.999999, "sigma": 10}, "length": 10**6}, "overflow"),
    ],
)
def test_a_simulation_refuses_bad_input_and_names_the_cause(options, words):
    with pytest.raises(volserve.InputError, match=words):
        volserve.simulate(**{"length": 100, "parameters": PARAMETERS, "seed": 1} | options)


def test_a_new_process_loads_its_kernels_from_the_cache_and_none_of_the_service(tmp_path):
    fixed_fit(RETURNS)
    script = f"""
import sys, volserve
from volserve.estimation.numerics.compiled import _entry_points
volserve.fit(volserve.simulate(100, {PARAMETERS}, seed=1).returns, fixed={PARAMETERS})
print(sum(len(kernel.stats.cache_misses) for kernel in _entry_points))
print(sorted({{"volserve.app.context", "celery", "fastapi", "sqlalchemy", "volserve.worker"}} & set(sys.modules)))
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment(HOME=str(tmp_path)))
    assert output.split() == [b"0", b"[]"]
    assert not list(tmp_path.rglob("volserve"))
