"""Kamizono and Kariya's form of the HJM model, without the spot rate (Asai, 2.2.1).

    z_{t+1} - z_t = m_t h + sqrt(h) S_t' e,    S_t = P diag(lambda z_t),    m_jt = (S_t' S_t a_j)_j - (S_t' phi)_j

P' e is an AR(1) across the maturities with the coefficient rho. a_j holds the tenors before j and half of its own, and
phi the market prices of risk. Given lambda and rho, phi is a mean, so only those two are searched for.
"""

import math

import numpy as np
from scipy import optimize, special

from volserve.estimation.analyses.base import Analysis, Findings, Options, Panel, Progress, at_level
from volserve.estimation.analyses.checking import check_jointly, check_panel, check_positive
from volserve.estimation.analyses.curves import Curve, curve_of
from volserve.estimation.analyses.sandwich import estimates, sandwich
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.model.parameters import FISHER, IDENTITY, LOG
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

# The most that a correlation of two rates' shocks may differ from the model's, beyond four standard errors.
TOLERATED_GAP = 0.1


def check(panel: Panel, options: Options) -> None:
    """Raise InputError if the panel and the options give no curve that the HJM model can take."""
    check_panel(panel, fewest=2)
    check_curve(curve_of(panel, options))


def check_curve(curve: Curve) -> None:
    """Raise InputError unless the curve has two or more forward rates, which are positive and not collinear."""
    if len(curve.forwards.names) < 2:
        raise InputError("The HJM model needs two forward rates, or three yields. Send more columns.")
    check_positive(curve.forwards, "The HJM model", "forward rate")
    check_panel(curve.forwards)
    check_jointly(curve.forwards)


def run(panel: Panel, options: Options, progress: Progress) -> Findings:
    """Fit the model by maximum likelihood with sandwich errors, and test by Wald whether all prices of risk are 0."""
    curve = curve_of(panel, options)
    names, point = curve.forwards.names, fit(curve)
    progress(0.3)

    def terms(x: Floats) -> Floats:
        progress(0.3)
        return _terms(curve, x)

    covariance, count = sandwich(terms, point), len(names)
    links = {f"lambda_{name}": LOG for name in names} | {"rho": FISHER} | {f"phi_{name}": IDENTITY for name in names}
    wald = float(point[-count:] @ np.linalg.solve(covariance[-count:, -count:], point[-count:]))
    test = {"name": "All market prices of risk are 0", "statistic": wald, "p_value": special.chdtrc(count, wald)}
    verdict = "differ" if test["p_value"] < options.significance else "cannot be told"
    conclusion = (
        f"{at_level(options)}, the market prices of risk {verdict} from 0; adjacent forward rates move with a "
        f"correlation of {math.tanh(point[count]):.2f}."
    )
    fields = {"parameters": estimates(links, point, covariance), "log_likelihood": terms(point).sum(), "tests": [test]}
    fields |= {"forwards": names, "tenors": curve.tenors.tolist(), "unit": curve.unit}
    return Findings(conclusion, fields, [*curve.warnings, *_misfit(curve, math.tanh(point[count]))])


def fit(curve: Curve) -> Floats:
    """The maximum-likelihood estimates, as one vector: each log lambda, artanh rho, and each phi."""
    moves, step = _moves(curve), 1 / curve.forwards.periods_per_year
    rho = float(np.clip(np.diag(np.corrcoef(moves.T), 1).mean(), -0.999, 0.999))
    start = np.append(np.log(moves.std(axis=0) * math.sqrt((1 - rho**2) / step)), math.atanh(rho))

    def completed(x: Floats) -> Floats:
        return np.append(x, -_shocks(curve, np.append(x, np.zeros(x.size - 1))).mean(axis=0) / math.sqrt(step))

    bounds = [*((each - 10, each + 10) for each in start[:-1]), (-8, 8)]
    found = optimize.minimize(
        lambda x: -_terms(curve, completed(x)).mean(), start, method="SLSQP", bounds=bounds, tol=1e-12
    )
    if not found.success:
        raise EstimationError("The HJM likelihood has no clear maximum. Check `unit` and `periods_per_year`.")
    return completed(found.x)


def drift(curve: Curve, point: Floats, rates: Floats) -> Floats:
    """The yearly drift m_t of the module's equation at each row of rates, plus the curve's roll."""
    count, lags = len(curve.tenors), _lags(curve)
    rho, scales = math.tanh(point[count]), np.exp(point[:count]) * rates
    loads = np.where(lags >= 0, rho ** np.abs(lags), 0.0)
    loads[0] /= math.sqrt(1 - rho**2)
    spans = curve.tenors[:, None] * (np.sign(lags) + 1) / 2
    return scales * (scales @ (loads.T @ loads * spans) / curve.whole - point[count + 1 :] @ loads) + rates @ curve.roll


def _lags(curve: Curve) -> np.ndarray:
    """At [i, j], j - i."""
    return np.arange(len(curve.tenors)) - np.arange(len(curve.tenors))[:, None]


def _moves(curve: Curve) -> Floats:
    return np.diff(curve.forwards.values, axis=0) / curve.forwards.values[:-1]


def _shocks(curve: Curve, point: Floats) -> Floats:
    rates, step, count = curve.forwards.values, 1 / curve.forwards.periods_per_year, len(curve.tenors)
    errors, rho = np.diff(rates, axis=0) - drift(curve, point, rates[:-1]) * step, math.tanh(point[count])
    chained = errors / (np.exp(point[:count]) * math.sqrt(step) * rates[:-1])
    return np.hstack([chained[:, :1] * math.sqrt(1 - rho**2), chained[:, 1:] - rho * chained[:, :-1]])


def _terms(curve: Curve, point: Floats) -> Floats:
    count, rates = len(curve.tenors), curve.forwards.values[:-1]
    constant = count * math.log(2 * math.pi / curve.forwards.periods_per_year) / 2 + math.log(math.cosh(point[count]))
    return (
        -np.square(_shocks(curve, point)).sum(axis=1) / 2 - np.log(rates).sum(axis=1) - point[:count].sum() - constant
    )


def _misfit(curve: Curve, rho: float) -> list[Notice]:
    seen, implied = np.asarray(np.corrcoef(_moves(curve).T)), rho ** np.abs(_lags(curve))
    gaps = np.abs(seen - implied) - 4 * (1 - implied**2) / math.sqrt(curve.forwards.size)
    if gaps.max() <= TOLERATED_GAP:
        return []
    (i, j), names = np.unravel_index(gaps.argmax(), gaps.shape), curve.forwards.names
    message = (
        f"The moves of {names[i]} and {names[j]} have a correlation of {seen[i, j]:.2f}, where the model implies "
        f"{implied[i, j]:.2f}. One rho does not describe this curve."
    )
    return [Notice("misfit", message)]


ANALYSIS = Analysis(run, check, ("significance", "periods_per_year", "unit", "tenors", "maturities"))
