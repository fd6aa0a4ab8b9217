"""What an option pricer takes: the term structure of volatility, and the model in continuous time. All are yearly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volserve.estimation.errors import InputError
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.volatility import expected_variances, longest_reportable_horizon
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.mixture_quantiles import BAND_SCORES, mixture_band
from volserve.estimation.pricing.diffusions import diffusions
from volserve.estimation.results import Estimate, Notice, median_estimate

MAX_OPTION_HORIZON = 1260
USUAL_YEARS = (1 / 52, 1 / 12, 1 / 4, 1 / 2, 1)
# With a greater variance of h, the mean of exp(h) lies above its 97.5% quantile.
LARGEST_VARIANCE_OF_H = (2 * 1.96) ** 2
_ONE_SPEED = (
    "This model's volatility reverts at two speeds, and Heston's at one. kappa is their average, so Heston prices will "
    "not follow `rows` at every horizon. Take the term structure from `rows`."
)


@dataclass(frozen=True)
class Clock:
    """Converts figures for one period, in the unit of the returns, to annualised fractions."""

    periods_per_year: float
    # A return of 100% in the unit of the returns.
    whole: float

    @property
    def variance_factor(self) -> float:
        """From one period's variance in the unit of the returns to a year's, as a fraction."""
        return self.periods_per_year / self.whole**2


@dataclass(frozen=True)
class Term:
    """One point of the term structure: the annualised volatility up to a horizon, with its 95% band."""

    horizon: int
    years: float
    volatility: float
    lower: float
    median: float
    upper: float


@dataclass(frozen=True)
class OptionInputs:
    """The term structure of volatility, and the continuous-time and Heston parameters."""

    rows: list[Term]
    current_volatility: Estimate
    long_run_volatility: Estimate
    continuous_time: dict[str, Estimate]
    heston: dict[str, Estimate]
    feller_probability: float | None
    warnings: tuple[Notice, ...]


def option_inputs(ensemble: Ensemble, draws: Points, horizons: Sequence[int] | None, clock: Clock) -> OptionInputs:
    """Compute the inputs of an option pricer. The volatility for a horizon of n periods is

        sqrt(variance_factor (E v_1 + ... + E v_n) / n),    with v_k the variance k periods ahead

    `draws` are all the available draws of the parameters. Without `horizons`, the result has those of the usual
    horizons at which rare bursts do not dominate the expected variance.
    """
    warnings: list[Notice] = []
    if horizons is None:
        horizons = _usual_horizons(ensemble, clock, warnings)
    else:
        require_reportable(ensemble, max(horizons))
    terms = _term_structure(ensemble, {1, *horizons}, clock)
    now, continuous, heston = terms[1], *diffusions(ensemble, draws, clock.periods_per_year, clock.variance_factor)
    spread = ensemble.states[0].model.process.log_mean_square_ratio(draws)
    has_diffusion, has_long_run = np.mean(draws["phi"] > 0) > 0.975, np.median(spread) < LARGEST_VARIANCE_OF_H
    if not has_diffusion:
        message = "phi may be negative, which no diffusion matches, so the continuous-time parameters are left out."
        warnings.append(Notice("no_diffusion", message))
    if not has_long_run:
        message = "Rare bursts dominate the long-run variance, so it is left out, with Heston's theta and xi."
        warnings.append(Notice("far_tails", message))
        heston |= dict.fromkeys(("theta", "xi"), np.full(1, np.nan))
    if ensemble.has_fast_factor or ensemble.has_regimes:
        warnings.append(Notice("heston_approximate", _ONE_SPEED))
    expected = (ensemble.probabilities * np.exp(ensemble.nodes + ensemble.log_variance_offsets(1))).sum(axis=1)
    by_draw = np.bincount(ensemble.draws, expected * ensemble.regime_shares) * clock.variance_factor
    v0 = Estimate(float(np.median(by_draw)), lower=now.lower**2, upper=now.upper**2)
    return OptionInputs(
        rows=[terms[horizon] for horizon in horizons],
        current_volatility=Estimate(now.volatility, lower=now.lower, upper=now.upper),
        long_run_volatility=_estimate(np.sqrt(heston["theta"])),
        continuous_time={name: _estimate(values) for name, values in continuous.items()},
        heston={"v0": v0} | {name: _estimate(values) for name, values in heston.items()},
        feller_probability=float(np.mean(spread < math.log(2))) if has_diffusion else None,
        warnings=(*warnings, *ensemble.warnings),
    )


def require_reportable(ensemble: Ensemble, horizon: int) -> None:
    """Refuse a horizon within which rare bursts of volatility come to dominate the expected variance."""
    if (longest := longest_reportable_horizon(ensemble, horizon)) < horizon:
        remedy = f"Ask for a horizon of at most {longest}" if longest else "No horizon can be given for this fit"
        raise InputError(
            f"There are no option results at the horizon {horizon}: from step {longest + 1}, rare bursts of volatility "
            f"dominate the expected variance, as they can for a pegged currency. {remedy}; /forecast has the median."
        )


def _usual_horizons(ensemble: Ensemble, clock: Clock, warnings: list[Notice]) -> list[int]:
    usual = sorted({min(max(round(y * clock.periods_per_year), 1), MAX_OPTION_HORIZON) for y in USUAL_YEARS})
    longest = longest_reportable_horizon(ensemble, usual[-1])
    if not longest:
        require_reportable(ensemble, 1)
    if longest < usual[-1]:
        message = f"Beyond the horizon {longest}, rare bursts of volatility dominate the expected variance."
        warnings.append(Notice("far_tails", f"{message} Longer horizons are left out."))
    return [horizon for horizon in usual if horizon <= longest] or [longest]


def total_variances(
    ensemble: Ensemble, starts: Floats, horizons: set[int], shock_mean: float = 0.0
) -> dict[int, Floats]:
    """The expected variance up to each horizon, for each member's row of values of the first h."""
    totals, total = {}, np.zeros_like(starts)
    for step, variances in enumerate(expected_variances(ensemble, starts, max(horizons), shock_mean), start=1):
        total += variances
        if step in horizons:
            totals[step] = total.copy()
    return totals


def _term_structure(ensemble: Ensemble, horizons: set[int], clock: Clock) -> dict[int, Term]:
    """The band is that of the expected variance, were the parameters and today's volatility known."""
    starts = np.hstack([ensemble.state_quantiles(BAND_SCORES), ensemble.nodes])
    terms = {}
    for horizon, totals in total_variances(ensemble, starts, horizons).items():
        at_scores, at_nodes = np.split(totals * clock.variance_factor / horizon, [BAND_SCORES.size], axis=1)
        mean = float(ensemble.weights @ (ensemble.probabilities * at_nodes).sum(axis=1))
        band = np.exp(mixture_band(np.log(at_scores)[None], ensemble.weights)[:, 0] / 2).tolist()
        terms[horizon] = Term(horizon, horizon / clock.periods_per_year, math.sqrt(mean), *band)
    return terms


def _estimate(values: Floats) -> Estimate:
    """NaN marks a draw for which the quantity does not exist. A few such are passed over."""
    known = ~np.isnan(values)
    return median_estimate(values[known]) if known.mean() > 0.975 else Estimate(None)
