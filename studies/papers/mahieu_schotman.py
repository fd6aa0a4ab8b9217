"""Mahieu and Schotman, Tables 3 to 9"""

from pathlib import Path

import numpy as np

from studies.papers.common import Study, beside, point_of, print_table
from volserve.estimation.data.reading import from_prices
from volserve.estimation.data.sample import Sample
from volserve.estimation.evaluation.cross_checks import kalman_path
from volserve.estimation.fitting.result import Fit
from volserve.estimation.model.specification import Model

FILES = [f"series/h10_{name}.csv" for name in ("jpy_per_usd", "dem_per_usd_euro_spliced", "usd_per_gbp")]
WEDNESDAYS = np.arange("1973-01-03", "1994-02-10", 7, dtype="datetime64[D]")
PAIRS = ("JP/US", "GE/US", "UK/US", "GE/JP", "UK/JP", "GE/UK")
FLEXIBLE = Model("flexible")
ESTIMATORS = {
    "qml": (Model(), {"method": "qml"}),
    "fixed": (Model(), {"method": "sem"}),
    "flexible": (FLEXIBLE, {"method": "sem"}),
    "bayes": (FLEXIBLE, {"sampler": "mixture"}),
}
PRINTED = {
    "Variance of log y^2": "6.555 5.954 6.383 5.318 6.461 5.817",
    "phi, `qml`": ".976 .967 .960 .985 .653 .884",
    "phi, `sem` fixed": ".878 .928 .952 .921 .584 .768",
    "phi, `sem` flexible": ".979 .975 .967 .954 .957 .930",
    "phi, `mixture` flexible": ".971 .938 .963 .912 .924 .862",
    "sigma, `qml`": ".225 .198 .311 .092 .842 .419",
    "sigma, `sem` fixed": ".558 .293 .330 .285 .822 .650",
    "sigma, `sem` flexible": ".190 .148 .251 .200 .190 .285",
    "sigma, `mixture` flexible": ".274 .267 .285 .300 .270 .454",
    "Likelihood ratio, `qml` against flexible": "153.0 263.6 134.4 227.0 244.2 109.0",
    "Likelihood ratio, fixed against flexible": "153.4 76.0 42.4 50.4 234.4 108.2",
    "Variance of log z^2, `sem` flexible": "5.524 5.778 5.042 4.830 6.276 5.289",
    "LM test for a second lag": "63.11 68.78 98.39 82.35 73.45 85.56",
    "sd of the smoothed h, `sem` flexible": ".837 .576 .938 .540 .508 .586",
    "Its standard error": ".421 .343 .459 .394 .408 .487",
    "That of `mixture` flexible": ".549 .485 .578 .497 .497 .626",
    "sd of it less the Kalman smoother's": ".244 .266 .244 .241 .505 .240",
    "sd of it less the Kalman smoother's at `qml`": ".248 .267 .270 .385 .330 .264",
    "sd of the two Kalman smoothers' difference": ".082 .111 .121 .250 .450 .159",
}


def reproduce(study: Study) -> None:
    yen, mark, dollars_per_pound = (_on_wednesdays(study.data / file) for file in FILES)
    per_dollar = {"JP": yen, "GE": mark, "UK": 1 / dollars_per_pound, "US": 1.0}
    samples = {pair: from_prices(per_dollar[pair[:2]] / per_dollar[pair[3:]]) for pair in PAIRS}
    fits = study.fit_all({(pair, name): (samples[pair], *how) for pair in PAIRS for name, how in ESTIMATORS.items()})
    columns = [_figures(samples[pair], {name: fits[pair, name] for name in ESTIMATORS}) for pair in PAIRS]
    rows = [
        [name, *(beside(a, b, ".1f" if b > 10 else ".3f") for a, b in zip(printed.split(), ours, strict=True))]
        for (name, printed), ours in zip(PRINTED.items(), zip(*columns, strict=True), strict=True)
    ]
    failed = [", ".join(name for name in ESTIMATORS if not fits[pair, name].converged) for pair in PAIRS]
    print_table("Paper / ours", ["", *PAIRS], [*rows, ["Not `converged`", *failed]])


def _on_wednesdays(file: Path) -> np.ndarray:
    """Or on the next day that has a price."""
    dates, prices = np.loadtxt(file, str, delimiter=",", skiprows=1, unpack=True)
    return prices[np.searchsorted(dates.astype("datetime64[D]"), WEDNESDAYS)].astype(float)


def _figures(sample: Sample, fits: dict[str, Fit]) -> list[float]:
    """In the order of `PRINTED`."""
    flexible = fits["flexible"]
    tests, moments = flexible.details.tests, flexible.details.tables["moments"]
    variance, smoothed = moments["moment"].index("variance"), flexible.smoothed.log_variance_mean
    own, plain = (
        kalman_path(sample, ESTIMATORS[name][0], point_of(fits[name].parameters)).log_variance_mean
        for name in ("flexible", "qml")
    )
    return [
        moments["sample"][variance],
        *(each.parameters[name].estimate for name in ("phi", "sigma") for each in fits.values()),
        *(tests[f"{name}_against_flexible"].statistic for name in ("qml", "fixed")),
        moments["log_square_shock"][variance],
        tests["second_lag"].statistic,
        smoothed.std(),
        *(np.sqrt(np.mean(fits[name].smoothed.log_variance_sd ** 2)) for name in ("flexible", "bayes")),
        *(np.std(difference) for difference in (smoothed - own, smoothed - plain, own - plain)),
    ]
