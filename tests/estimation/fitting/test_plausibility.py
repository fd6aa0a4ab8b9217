import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import codes, fit, simulated, typical
from volserve.estimation.fitting.plausibility import model_free_var
from volserve.estimation.model.specification import Model

RETURNS = simulated(length=800, phi=0.97, sigma=0.15)


def test_the_model_free_var_is_right_for_normal_returns():
    # The average has a relative sd of 0.13 and forgets in about 32 returns, so its mean's error is 0.005.
    found = model_free_var(np.random.default_rng(1).normal(0, 2, 20_000))
    assert found.mean() == pytest.approx(2 * stats.norm.ppf(0.99), rel=0.02)


def test_neither_a_bad_tick_nor_a_frozen_quote_moves_it_much():
    usual = model_free_var(RETURNS)[-1]
    assert model_free_var(np.append(RETURNS, 1e4))[-1] < 1.35 * usual
    assert model_free_var(np.append(RETURNS, np.zeros(20)))[-1] > 0.95 * usual


def test_a_sound_fit_passes():
    assert codes(fit(RETURNS, Model("t"))) == []


@pytest.mark.parametrize("level", [-4.0, 3.0])
def test_a_figure_far_from_the_model_free_one_is_told_with_both(level):
    found = fit(RETURNS, fixed=typical(Model(), mu=level, phi=0.1, sigma=0.3))
    [message] = [each.message for each in found.warnings if each.code == "implausible"]
    assert f"{model_free_var(RETURNS[-250:])[-1]:.3g}" in message


def test_a_fit_of_filled_weekends_is_degenerate():
    weeks = np.hstack([RETURNS.reshape(-1, 5), np.zeros((160, 2))]).ravel()
    assert "degenerate" in codes(fit(weeks, Model(mean="zero"), method="ml"))
