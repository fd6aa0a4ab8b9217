import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from tests.estimation.cases import BASIC, ERRORS, MODELS, codes, label, typical
from tests.estimation.forecast.support import STATE_MEAN, STATE_SD, normal_ensemble, normal_outlook, plain_paths
from tests.estimation.oracle import law_of
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.model.specification import Model

SCORES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
VOLATILITIES, WEIGHTS = np.exp((STATE_MEAN + STATE_SD * SCORES) / 2), WEIGHTS / WEIGHTS.sum()


def one_row(ensemble, level=0.99, horizon=1, seed=1, paths=2**17, **exposure):
    return risk(ensemble, [level], [horizon], Exposure(**exposure), paths, seed).rows[0]


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("level", [0.52, 0.99, 0.9999])
@pytest.mark.parametrize("errors", ERRORS)
def test_one_period_matches_quadrature(errors, level, short):
    model, sign, drift = Model(errors), 1 if short else -1, 0.05
    law = law_of(errors, typical(model))
    row = one_row(normal_ensemble(model, typical(model)), level, short=short, drift=drift, money=1000.0, whole=100)
    losses = row.var + np.sinh(np.linspace(0, 7, 4001))
    density = law.pdf((sign * losses - drift)[:, None] / VOLATILITIES) @ (WEIGHTS / VOLATILITIES)
    money = sign * 1000 * np.expm1(np.minimum(sign * losses / 100, np.log(100)))

    def tail_mean(values):
        return integrate.simpson(values * density, x=losses) / (1 - level)

    assert tail_mean(1) == pytest.approx(1, rel=1e-4)
    assert row.es == pytest.approx(tail_mean(losses), rel=1e-4)
    assert row.money_var == pytest.approx(money[0])
    assert row.money_es == pytest.approx(tail_mean(money), rel=3e-4)
    assert (row.var_mcse, row.es_mcse) == (0, 0)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_several_periods_match_a_plain_simulation(model):
    values, count = typical(model), 2**17
    returns, _ = plain_paths(model, values, 5, count)
    for short in (False, True):
        row = one_row(normal_ensemble(model, values), horizon=5, short=short, money=1.0, whole=100)
        losses = np.sort(returns if short else -returns)[-count // 100 :]
        money = np.abs(np.expm1((losses if short else -losses) / 100))
        # Both sides have about the same error.
        assert row.var == pytest.approx(losses[0], abs=4 * np.sqrt(2) * row.var_mcse)
        assert row.es == pytest.approx(losses.mean(), abs=4 * np.sqrt(2) * row.es_mcse)
        assert row.money_es == pytest.approx(money.mean(), abs=4 * np.sqrt(2) * row.money_es_mcse)


def test_the_reported_errors_agree_with_the_scatter_across_seeds():
    model = Model("t", leverage=True)
    ensemble = normal_ensemble(model, typical(model), typical(model, sigma=0.2))
    rows = [one_row(ensemble, horizon=4, seed=seed, paths=2**15) for seed in range(60)]
    for name in ("var", "es"):
        scatter = np.std([getattr(row, name) for row in rows], ddof=1)
        assert scatter / np.mean([getattr(row, f"{name}_mcse") for row in rows]) == pytest.approx(1, abs=0.3)


def test_a_row_does_not_depend_on_what_else_is_asked():
    ensemble = normal_ensemble(BASIC, typical(BASIC))
    many = risk(ensemble, [0.95, 0.99], [10, 1, 3], Exposure(), 2**17, 1).rows
    assert [(row.horizon, row.level) for row in many[:3]] == [(10, 0.95), (10, 0.99), (1, 0.95)]
    assert many[1] == one_row(ensemble, horizon=10) != one_row(ensemble, horizon=10, seed=2)


def test_constant_volatility_gives_the_normal_figures_with_the_drift():
    ensemble = normal_ensemble(BASIC, typical(BASIC, mu=0, sigma=1e-8), mean=0, sd=1e-8)
    row = one_row(ensemble, horizon=16, drift=0.1)
    assert row.var == pytest.approx(4 * stats.norm.ppf(0.99) - 1.6, abs=4 * row.var_mcse)


def test_models_are_averaged_as_distributions_not_as_quantiles():
    calm, wild = normal_outlook(BASIC, typical(BASIC)), normal_outlook(Model("t"), typical(Model("t")), mean=3)
    var = one_row(Ensemble([(0.9, calm), (0.1, wild)])).var
    t_law, high = law_of("t", typical(Model("t"))), VOLATILITIES * np.exp((3 - STATE_MEAN) / 2)
    tail = (0.9 * stats.norm.cdf(-var / VOLATILITIES) + 0.1 * t_law.cdf(-var / high)) @ WEIGHTS
    assert tail == pytest.approx(0.01, rel=1e-4)


def test_a_short_position_warns_where_the_cap_decides_its_money_shortfall():
    model = Model("t")
    for whole, expected in [(100, False), (1, True)]:
        found = risk(normal_ensemble(model, typical(model)), [0.99], [1], Exposure(True, 0, 1.0, whole), 2**15, 1)
        assert ("truncated" in codes(found)) == expected
        assert found.rows[0].money_es <= 99


def test_a_simulated_shortfall_warns_when_far_tails_dominate():
    ensemble = normal_ensemble(BASIC, typical(BASIC, phi=0.999, sigma=1.0))
    assert codes(risk(ensemble, [0.99], [40], Exposure(), 2**15, 1)) == ["far_tails"]


@settings(max_examples=40)
@given(
    st.sampled_from(ERRORS),
    st.floats(0.5001, 0.9999),
    st.floats(-30, 10),
    st.floats(1e-6, 4),
    st.fixed_dictionaries({"df": st.floats(2.01, 100), "nu": st.floats(0.3, 8), "skew": st.floats(-8, 8)}),
)
def test_var_inverts_the_distribution_and_lies_below_the_shortfall(errors, level, mean, sd, shape):
    model = Model(errors)
    ensemble = normal_ensemble(model, typical(model, **shape), mean=mean, sd=sd)
    row = one_row(ensemble, level)
    assert row.var < row.es < np.inf
    assert ensemble.next_return.cdf(np.array([[-row.var]])).item() == pytest.approx(1 - level, rel=2e-3)
