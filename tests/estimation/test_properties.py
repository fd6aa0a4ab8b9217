"""What must hold for any model and any parameters."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.estimation.cases import MODELS, fit, log_likelihood, numbers, simulated
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import FAST
from volserve.estimation.model.specification import Model

PLAUSIBLE = {
    "mu": st.floats(-2, 1),
    "phi": st.floats(-0.9, 0.99),
    "sigma": st.floats(0.05, 1),
    "rho": st.floats(-0.9, 0.9),
    "df": st.floats(2.5, 100),
    "nu": st.floats(1.2, 3),
    "skew": st.floats(-3, 3),
    "asymmetry": st.floats(-0.6, 0.6),
}
series = st.builds(
    lambda seed, digits: simulated(length=50, seed=seed).round(digits), st.integers(0, 100), st.sampled_from([1, 8])
)


@st.composite
def plausible(draw, models=MODELS):
    model = draw(st.sampled_from(models))
    return model, {name: draw(PLAUSIBLE[name]) for name in model.parameter_names}


@st.composite
def permitted(draw):
    model = draw(st.sampled_from(MODELS))
    return model, {p.name: draw(PLAUSIBLE[p.name] | st.floats(p.lower, p.upper)) for p in model.parameters}


@settings(max_examples=40)
@given(series, permitted())
def test_any_permitted_parameters_give_finite_results_or_an_error_with_a_remedy(returns, case):
    model, values = case
    try:
        result, refusal = fit(returns, model, fixed=values), None
    except EstimationError as error:
        result, refusal = None, str(error)
    if refusal:
        assert "sigma" in refusal
    else:
        assert np.isfinite(numbers(result)).all()
        for path in (result.filtered, result.smoothed):
            assert np.all((path.lower > 0) & (path.lower <= path.median) & (path.median <= path.upper))


@settings(max_examples=40)
@given(series, plausible())
def test_flipping_the_returns_flips_rho_and_skew(returns, case):
    model, values = case
    flipped = {name: -value if name in ("rho", "skew", "asymmetry") else value for name, value in values.items()}
    expected = log_likelihood(from_returns(returns), model, values)
    assert log_likelihood(from_returns(-returns), model, flipped) == pytest.approx(expected, abs=1e-6)


@settings(max_examples=40)
@given(series, plausible(), st.floats(-12, 12))
def test_scaling_the_returns_only_shifts_mu(returns, case, log_scale):
    model, values = case
    expected = log_likelihood(from_returns(returns), model, values) - returns.size * log_scale
    shifted = values | {"mu": values["mu"] + 2 * log_scale}
    found = log_likelihood(from_returns(returns * math.exp(log_scale)), model, shifted)
    assert found == pytest.approx(expected, abs=1e-5)


@settings(max_examples=40)
@given(series, plausible([model for model in MODELS if not model.leverage]))
def test_without_leverage_time_can_run_backward(returns, case):
    expected = log_likelihood(from_returns(returns), *case)
    assert log_likelihood(from_returns(returns[::-1]), *case) == pytest.approx(expected, abs=1e-4)


@settings(max_examples=40)
@given(series, plausible())
def test_the_samplers_likelihood_is_close_to_the_reported_one(returns, case):
    sample = from_returns(returns)
    # The grid resolves a Skew-GED's sharp peak less well; the sampler moves to a finer one above this error.
    error = 0.05 if case[0].errors == "skew_ged" else 0.01
    assert log_likelihood(sample, *case, FAST) == pytest.approx(log_likelihood(sample, *case), abs=error)


@settings(max_examples=10)
@given(series, plausible([Model()]))
def test_every_model_nests_the_basic_one(returns, case):
    sample, values = from_returns(returns), case[1] | {"rho": 0, "df": 1e6, "nu": 2, "skew": 0, "asymmetry": 0}
    found = [log_likelihood(sample, model, values) for model in MODELS]
    assert found == pytest.approx([found[0]] * len(MODELS), abs=0.01)
