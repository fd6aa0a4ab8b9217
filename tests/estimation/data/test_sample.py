import numpy as np
import pytest

from tests.estimation.cases import codes, simulated
from volserve.estimation.data.reading import from_prices, from_returns
from volserve.estimation.data.sample import SizeLimits
from volserve.estimation.errors import InputError

RETURNS = simulated()
PRICES = 100 * np.exp(np.cumsum(np.append(0, RETURNS)) / 100)


def test_prices_become_log_returns_in_the_unit_asked_for():
    assert from_prices(PRICES).returns == pytest.approx(RETURNS)
    assert from_prices(PRICES, unit="decimal").returns == pytest.approx(RETURNS / 100)


@pytest.mark.parametrize(("scale", "unit"), [(1, "percent"), (0.01, "decimal")])
def test_the_unit_is_assumed_from_the_size_and_the_returns_are_left_alone(scale, unit):
    sample = from_returns(RETURNS * scale)
    assert (sample.unit, sample.unit_assumed, codes(sample)) == (unit, True, [])
    assert sample.returns.tolist() == (RETURNS * scale).tolist()


def test_a_given_unit_is_believed():
    sample = from_returns(RETURNS / 100, unit="percent")
    assert (sample.unit, sample.unit_assumed) == ("percent", False)


@pytest.mark.parametrize(("whole", "unit"), [(100, "percent"), (1, "decimal")])
def test_simple_returns_become_log_returns_with_a_warning_if_the_unit_was_assumed(whole, unit):
    simple = whole * (PRICES[1:] / PRICES[:-1] - 1)
    told, untold = (from_returns(simple, unit=given, return_type="simple") for given in (unit, None))
    assert told.returns == pytest.approx(RETURNS * whole / 100)
    assert untold.returns.tolist() == told.returns.tolist()
    assert (codes(told), codes(untold)) == ([], ["unit_assumed"])


def test_missing_returns_are_dropped_and_the_rest_keep_their_positions():
    values = np.insert(RETURNS, [0, 7, 7], np.nan)
    sample = from_returns(values)
    assert sample.returns.tolist() == values[sample.positions].tolist() == RETURNS.tolist()
    assert codes(sample) == ["missing_dropped"]


def test_a_return_spans_a_missing_price():
    sample = from_prices(np.where(np.arange(PRICES.size) == 2, np.nan, PRICES))
    assert sample.returns[:3] == pytest.approx([RETURNS[0], RETURNS[1] + RETURNS[2], RETURNS[3]])
    assert sample.positions[:3].tolist() == [1, 3, 4]


def test_the_limits_on_length_are_inclusive():
    limits = SizeLimits(min_returns=60, max_returns=70)
    assert [from_returns(RETURNS[:size], limits=limits).returns.size for size in (60, 70)] == [60, 70]
    for size, words in [(59, "at least 60"), (71, "at most 70")]:
        with pytest.raises(InputError, match=words):
            from_returns(RETURNS[:size], limits=limits)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (np.empty(0), {}, "at least 50"),
        (np.full(100, np.nan), {}, "at least 50"),
        (np.zeros(100), {}, "constant"),
        (np.full(100, 0.3), {}, "constant"),
        (np.append(RETURNS, -np.inf), {}, "finite.*index 120"),
        (np.append(RETURNS, 1e300), {}, "not plausible"),
        (PRICES, {}, "look like prices"),
        (1 + RETURNS / 100, {}, "from gross returns subtract 1"),
        (np.append(RETURNS, -100), {"return_type": "simple"}, "-100% or less"),
        (RETURNS, {"return_type": "gross"}, "`return_type`"),
        (RETURNS, {"unit": "basis points"}, "`unit`"),
        (RETURNS, {"tick": 0.0}, "`tick`"),
        (RETURNS, {"tick": np.nan}, "`tick`"),
        (np.append(RETURNS, 0), {"tick": 100.0}, "every return counts as zero"),
    ],
)
def test_unusable_returns_are_refused(values, options, words):
    with pytest.raises(InputError, match=words):
        from_returns(values, **options)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.append(PRICES, [np.nan, -37.63]), "positive.*-37.63 at index 122"),
        (np.append(PRICES, 0), "positive"),
        (np.append(PRICES, np.inf), "finite"),
        (PRICES[:50], "has 49"),
        (np.full(100, 7.75), "constant"),
        (1.01 ** np.arange(100), "constant"),
    ],
)
def test_unusable_prices_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        from_prices(values)
