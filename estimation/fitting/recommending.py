"""The model `auto`: the one that forecasts best for data of this frequency and length, with these columns.

It looks at the kind of data alone, and fits nothing. docs/choosing.md has the evidence for each rule.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from volserve.estimation.data.bars import RETURN
from volserve.estimation.data.calendar import AFTER_CLOSURE, TIME_OF_DAY, WEEKEND_TRADING, calendar_column
from volserve.estimation.data.sample import Sample
from volserve.estimation.model.measurements.base import Measurement
from volserve.estimation.model.measurements.price_range import GARMAN_KLASS, PARKINSON, PriceRange
from volserve.estimation.model.measurements.realized_variance import RealizedVariance
from volserve.estimation.model.priors import Beta, Gamma, InverseGamma, Normal, Prior
from volserve.estimation.model.processes import ONE_FACTOR
from volserve.estimation.model.processes.two_factor import TwoFactor
from volserve.estimation.model.specification import Model

AUTO = "auto"
FEWEST_FOR_TWO_FACTORS, FEWEST_READINGS, FEWEST_FOR_A_CALENDAR = 750, 100, 250
# A measurement must be there for this share of the latest returns. The open may cost this share of the bars.
LATEST_RETURNS, LEAST_SHARE, OPENS_SHARE = 250, 0.6, 0.9
DAILY_FROM = 200
# The weekend's days, among those of a market that trades on them.
LEAST_WEEKEND_SHARE = 0.15

# Tails between those of df = 4 and df = 30, as liquid markets have, and leverage short of a perfect correlation.
_SHOCK_PRIORS: dict[str, Prior] = {"df": Gamma(2.5, 0.25), "rho": Beta(3, 4)}
# A slow factor with a half-life of months or years, and a fast one with a half-life of days. Returns alone hardly tell
# two factors apart, so it is these priors that keep a fit stable from one night to the next.
FACTOR_PRIORS: dict[str, Prior] = {
    "phi": Beta(500, 2),
    "sigma": InverseGamma(3, 0.018),
    "rho": Beta(5, 8),
    "phi_fast": Beta(56, 3.6),
    "sigma_fast": InverseGamma(4, 0.15),
    "rho_fast": Beta(5, 9),
}
_CALENDAR_PRIORS: dict[str, Prior] = {AFTER_CLOSURE: Normal(0, 0.15), WEEKEND_TRADING: Normal(0, 0.5)}


@dataclass(frozen=True)
class Recommendation:
    """A model, the priors that go with it, and one sentence on why."""

    model: Model
    priors: dict[str, Prior]
    reason: str

    def priors_with(self, given: Mapping[str, Any], fixed: Mapping[str, float], *, is_bayesian: bool) -> dict[str, Any]:
        """In a request's form. Those that are given take the place of its own."""
        own = {name: prior.as_dict() for name, prior in self.priors.items() if is_bayesian and name not in fixed}
        return own | dict(given)


def recommend(
    sample: Sample,
    periods_per_year: float | None = None,
    regressors: Sequence[str] = (),
    volatility_regressors: Sequence[str] = (),
) -> Recommendation:
    """Always skewed t shocks with leverage. It keeps the regressors that are named."""
    size, frequency = sample.seen_returns.size, _frequency(sample, periods_per_year)
    measurement = None if frequency == "intraday" else _measurement(sample)
    has_two_factors = measurement is None and frequency != "slow" and size >= FEWEST_FOR_TWO_FACTORS
    calendar = _calendar(sample, frequency, is_measured=measurement is not None)
    model = Model(
        "skew_t",
        leverage=True,
        mean="estimated" if regressors else "zero",
        regressors=regressors,
        volatility_regressors=volatility_regressors,
        calendar=calendar,
        volatility=TwoFactor.name if has_two_factors else ONE_FACTOR,
        measurements=[measurement] if measurement else [],
    )
    priors = _SHOCK_PRIORS | (FACTOR_PRIORS if has_two_factors else {})
    priors |= {f"c_{term}": prior for term, prior in _CALENDAR_PRIORS.items() if term in calendar}
    return Recommendation(model, priors, _reason(sample, model, frequency))


def _frequency(sample: Sample, periods_per_year: float | None) -> str:
    """intraday, daily or slow. Returns without dates are taken to be daily, unless `periods_per_year` is lower."""
    columns = sample.columns
    if columns.steps is not None:
        return "intraday"
    if columns.days is not None:
        return "daily" if np.median(np.diff(columns.days)) <= 1 else "slow"
    return "slow" if periods_per_year and periods_per_year < DAILY_FROM else "daily"


def _measurement(sample: Sample) -> Measurement | None:
    """The most precise one that these data have."""
    inputs, seen = sample.measured_columns.inputs, ~sample.is_missing
    candidates: list[Measurement] = [RealizedVariance(chosen=("dependent",))]
    if RETURN in inputs:
        candidates += [PriceRange(chosen=(estimator, "moving")) for estimator in (GARMAN_KLASS, PARKINSON)]
    shares = {}
    for each in (each for each in candidates if all(column.name in inputs for column in each.used_inputs)):
        readings = each.read(inputs)[seen]
        if (is_read := np.isfinite(readings)).sum() >= FEWEST_READINGS and np.ptp(readings[is_read]) > 0:
            shares[each] = is_read[-LATEST_RETURNS:].mean()
    least = max(LEAST_SHARE, OPENS_SHARE * max(shares.values(), default=0))
    return next((each for each, share in shares.items() if share >= least), None)


def _calendar(sample: Sample, frequency: str, *, is_measured: bool) -> list[str]:
    days, closures = sample.columns.days, sample.columns.closures
    if days is None or closures is None or frequency == "slow":
        return []
    is_long = sample.seen_returns.size >= FEWEST_FOR_A_CALENDAR
    weekend_share = calendar_column(WEEKEND_TRADING, days, closures).mean()
    at_weekends = [WEEKEND_TRADING] if is_long and LEAST_WEEKEND_SHARE < weekend_share < 0.5 else []
    if frequency == "intraday":
        pattern = sample.intraday_pattern
        # Without a timetable every figure would need the time of the next bar.
        return [TIME_OF_DAY, *at_weekends] if pattern and pattern.timetable.size else []
    # A closure widens the return, but not the range that follows it.
    return at_weekends or ([AFTER_CLOSURE] if is_long and not is_measured and np.mean(closures > 0) > 0.1 else [])


def _reason(sample: Sample, model: Model, frequency: str) -> str:
    size = sample.seen_returns.size
    if model.measurements:
        what = model.measurements[0].title.removeprefix("dependent ")
        why = f"{what} measures each period's volatility far better than its return does"
    elif model.volatility != ONE_FACTOR:
        why = f"{size:,} returns are enough to tell a slow factor from a fast one"
    elif frequency == "slow":
        why = "returns less frequent than daily show only one factor"
    else:
        why = f"{size:,} returns are too few for a second factor"
    effects = {
        TIME_OF_DAY: "the volatility varies with the time of day",
        WEEKEND_TRADING: "this market trades at weekends",
        AFTER_CLOSURE: "the dates show when the market was closed",
    }
    clauses = [why, *(effects[each] for each in model.calendar)]
    unused = [name for name in sample.columns.inputs if name not in model.inputs]
    left_out = (
        f"; it leaves out {_listed([f'`{name}`' for name in unused])}, which would not help here" if unused else ""
    )
    return f"`auto` chose skewed t shocks with leverage, for heavy and uneven tails; {_listed(clauses)}{left_out}."


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
