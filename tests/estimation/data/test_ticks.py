import numpy as np
import pytest

from tests.estimation.cases import codes, fit, simulated
from volserve.estimation.data.reading import from_prices, from_returns
from volserve.estimation.data.ticks import price_increment
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE, observe, observe_further
from volserve.estimation.model.specification import Model

COARSE = np.round(simulated(length=600, phi=0.95, sigma=0.25) * 2) / 2
NOISY = np.where(np.arange(COARSE.size) == np.flatnonzero(COARSE == 0)[5], 1e-5, COARSE)


def quoted_prices(increment):
    return np.round(40 * np.exp(np.cumsum(simulated(length=500)) / 100) / increment) * increment


def test_a_series_without_zeros_has_no_tick():
    sample = from_returns(simulated())
    assert (sample.tick, sample.ticks.any()) == (None, False)


def test_the_tick_of_rounded_returns_is_their_step():
    sample = from_returns(COARSE)
    assert sample.tick == 0.5
    assert sample.ticks.tolist() == np.where(COARSE == 0, 0.5, 0).tolist()


def test_one_noisy_value_moves_neither_the_tick_nor_phi():
    clean, noisy = (fit(returns, method="ml") for returns in (COARSE, NOISY))
    assert (noisy.tick, noisy.zero_returns) == (0.5, np.count_nonzero(COARSE == 0))
    assert noisy.parameters["phi"].estimate == pytest.approx(clean.parameters["phi"].estimate, abs=1e-4)
    assert clean.parameters["phi"].lower < 0.95 < clean.parameters["phi"].upper


def test_a_given_tick_makes_zeros_of_the_returns_within_half_of_it():
    returns = np.append(simulated(), [0.0, 0.1, -0.1])
    sample = from_returns(returns, tick=0.2)
    assert sample.ticks.tolist() == np.where(np.abs(returns) < 0.1, 0.2, 0).tolist()


@pytest.mark.parametrize("increment", [0.05, 0.125, 0.25])
def test_the_tick_of_quoted_prices_is_the_increment_over_the_price(increment):
    prices = quoted_prices(increment)
    expected = np.where(np.diff(prices) == 0, 100 * increment / prices[:-1], 0)
    assert expected.any()
    assert from_prices(prices).ticks == pytest.approx(expected)


def test_a_given_tick_overrides_the_price_increment():
    assert from_prices(quoted_prices(0.125), tick=0.01).tick == 0.01


def test_one_price_off_the_increment_does_not_change_it():
    moves = np.diff(quoted_prices(0.125))
    assert price_increment(np.append(moves[moves != 0], 1e-5), np.count_nonzero(moves == 0)) == pytest.approx(0.125)


def test_unrounded_prices_have_no_increment():
    assert price_increment(simulated(length=500), zeros=20) is None


def test_a_series_of_mostly_zeros_carries_a_warning():
    assert codes(from_returns(COARSE)) == []
    assert codes(from_returns(np.round(simulated() / 2))) == ["mostly_zeros"]


def test_zeros_hidden_by_demeaning_carry_a_warning():
    assert codes(from_returns(COARSE - COARSE.mean())) == ["repeated_value"]


@pytest.mark.parametrize("adjustment", [1.0, 0.7331])
def test_the_tick_is_that_of_the_return_s_own_years(adjustment):
    """Eighths and then cents. A drifting adjustment hides the increment, as dividends do."""
    true = 4 * np.exp(np.cumsum(simulated(length=2000, mu=1.0)) / 400 + np.linspace(0, 2, 2000) ** 2 / 2)
    quoted = np.append(np.round(8 * true[:1000]) / 8, np.round(true[1000:], 2))
    factors = np.repeat(np.linspace(adjustment, 1, 40), 50)
    sample = from_prices(quoted * factors)
    zeros = np.flatnonzero(sample.ticks)
    increments = sample.ticks[zeros] / 100 * quoted[zeros]
    assert np.median(increments[zeros < 900]) == pytest.approx(0.125, rel=0.25)
    assert increments[zeros > 1200].max() < 0.03
    assert np.count_nonzero(sample.ticks[1200:]) < 2 * np.sum(np.diff(quoted)[1200:] == 0) + 5


def test_later_returns_are_not_read_with_the_tick_of_long_ago():
    sample = from_returns(np.append(COARSE, simulated(length=300, seed=2) / 10))
    later = observe_further(observe(sample, Model()), sample, np.array([0.05, -0.1]))
    assert later.kinds[-2:].tolist() == [POSITIVE, NEGATIVE]
