"""Unit-root tests, with the sequential choice of a trend and a constant (Asai, 1.3.1).

    change of y_t = constant + trend t + rho y_{t-1} + lagged changes + error

From the widest regression down, the first in which rho = 0 is rejected, alone or with that regression's last term,
decides. Three regressions are three chances to reject, so each gets a third of the significance.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from volserve.estimation.analyses.base import Analysis, Findings, Options, Panel, Progress, at_level, listed
from volserve.estimation.analyses.checking import check_jointly, check_lags, check_panel
from volserve.estimation.analyses.rank_laws import gamma_p_value, moments
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

MOST_ORDER, MOST_COLUMNS = 2, 40
# arch's names for the regressions, the widest first, and for the ways to choose their lags.
_TRENDS = {"trend": "ct", "constant": "c", "none": "n"}
ARCH_LAG_CHOICES: dict[str, Any] = {"aic": "aic", "bic": "bic", "testing": "t-stat"}


def check(panel: Panel, options: Options) -> None:
    """Raise InputError if the panel or the options cannot serve the unit-root tests."""
    check_panel(panel, most=MOST_COLUMNS)
    for name in panel.names:
        check_jointly(panel.of([name]))
    check_lags(options, most_lags(panel.size), panel.size, least=0)
    if options.deterministic not in (None, *_TRENDS):
        raise InputError("For unit roots `deterministic` is none, constant or trend. A constant allows a drift.")


def run(panel: Panel, options: Options, progress: Progress) -> Findings:
    """Find each column's order of integration by the augmented test of Dickey and Fuller (1979).

    Its statistic is the t ratio of rho in the module's regression. Phillips and Perron's (1988) test is a second
    opinion, which only raises a warning.
    """
    columns, tests, disputed = {}, [], []
    for index, (name, values) in enumerate(zip(panel.names, panel.values.T, strict=True)):
        order, rows = integration(name, values, options)
        deciding = [row for row in rows if row["decides"]]
        level = {key: deciding[0][key] for key in ("deterministic", "lags", "adf_statistic")}
        columns[name] = {"order_of_integration": order, **level, "p_value": _p_value(deciding[0], options)}
        columns[name]["is_trend_stationary"] = order == 0 and deciding[0]["has_trend"]
        tests += [{"column": name, **row} for row in rows]
        share = options.significance / len(_regressions(options))
        if any((row["adf_p_value"] < share) != (row["pp_p_value"] < share) for row in deciding):
            disputed.append(name)
        progress((index + 1) / len(panel.names))
    message = (
        f"For {listed(disputed)} Phillips-Perron disagrees with the ADF test, which decides. It rejects too often "
        "where the changes are negatively correlated, but the order is in doubt."
    )
    warnings = [Notice("tests_disagree", message)] if disputed else []
    return Findings(_conclusion(columns, options), {"columns": columns, "tests": tests}, warnings)


def integration(name: str, values: Floats, options: Options) -> tuple[int | None, list[dict[str, Any]]]:
    """The order of integration, or None if two differences leave a unit root, and the tests that were run.

    The changes are judged first, as by Dickey and Pantula: a series with two unit roots often passes for stationary.
    """
    rows: list[dict[str, Any]] = []

    def is_stationary(order: int) -> bool:
        differenced = np.diff(values, order)
        with solvable(name):
            found = _sequence(differenced / differenced.std(), options)
        rows.extend({"differences": order, **row} for row in found)
        return any(row["decides"] and _p_value(row, options) < options.significance for row in found)

    in_levels = is_stationary(0)
    if is_stationary(1):
        return int(not in_levels), rows
    return MOST_ORDER if is_stationary(MOST_ORDER) else None, rows


@contextmanager
def solvable(name: str) -> Iterator[None]:
    """Turn arch's failure on collinear lags into an EstimationError that names the column."""
    from arch.utility.exceptions import InfeasibleTestException

    try:
        yield
    except InfeasibleTestException:
        raise EstimationError(
            f"The lags of the column `{name}` are collinear: it hardly ever changes, or follows exactly from its past. "
            "Remove it, or choose other dates."
        ) from None


def highest_order(panel: Panel) -> int:
    """The highest order of integration among the columns, counting any above 2 as 2."""
    orders = (integration(*column, Options())[0] for column in zip(panel.names, panel.values.T, strict=True))
    return max(MOST_ORDER if order is None else order for order in orders)


def most_lags(size: int) -> int:
    """The most lags that a unit-root test may take on so many rows."""
    return min((size - 10) // 4, 100)


def usual_max_lags(size: int) -> int:
    """Schwert's (1989) rule, 12 (n / 100)^(1/4), rounded up and held to `most_lags`."""
    return min(math.ceil(12 * (size / 100) ** 0.25), most_lags(size))


def _regressions(options: Options) -> list[str]:
    return [options.deterministic] if options.deterministic else list(_TRENDS)


def _p_value(row: dict[str, Any], options: Options) -> float:
    return min(len(_regressions(options)) * float(row["adf_p_value"]), 1.0)


def _sequence(values: Floats, options: Options) -> list[dict[str, Any]]:
    from arch.unitroot import ADF, PhillipsPerron

    rows, lags, is_open, regressions = [], options.lags, True, _regressions(options)
    max_lags = usual_max_lags(values.size) if options.max_lags is None else options.max_lags
    for name in regressions:
        trend: Any = _TRENDS[name]
        # A level far from 0 would spoil the arithmetic, and a constant absorbs it.
        y = values - values.mean() * (name != "none")
        adf = ADF(y, lags, trend, max_lags if lags is None else None, ARCH_LAG_CHOICES[options.lag_choice])
        perron, row = PhillipsPerron(y, min(usual_max_lags(y.size), y.size // 4), trend), {"deterministic": name}
        found = {"adf_statistic": adf.stat, "adf_p_value": adf.pvalue, "lags": (lags := adf.lags)}
        found |= {"pp_statistic": perron.stat, "pp_p_value": perron.pvalue, **_joint_test(adf.regression, name)}
        least = min(found["adf_p_value"], 1 if name == "none" else found["joint_p_value"])
        decides = is_open and (least < options.significance / len(regressions) or name == regressions[-1])
        # Only without a unit root does the trend's t ratio have its usual law.
        has_trend = name == "trend" and bool(np.asarray(adf.regression.pvalues)[-1] < options.significance)
        rows.append(row | found | {"decides": decides, "has_trend": has_trend})
        is_open &= not decides
    return rows


def _joint_test(regression: Any, deterministic: str) -> dict[str, Any]:
    """Dickey and Fuller's F test. As a likelihood ratio it is Johansen's for one series."""
    if deterministic == "none":
        return {"joint_statistic": None, "joint_p_value": None}
    statistic = float(regression.f_test(np.eye(len(regression.params))[[0, -1]]).fvalue)
    ratio = regression.df_resid * math.log1p(2 * statistic / regression.df_resid)
    return {"joint_statistic": statistic, "joint_p_value": gamma_p_value(ratio, *moments(deterministic, 1))}


def _conclusion(columns: dict[str, dict[str, Any]], options: Options) -> str:
    verdicts: dict[str, list[str]] = {}
    for name, each in columns.items():
        order = each["order_of_integration"]
        words = {0: "stationary", None: "not stationary after two differences"}.get(
            order, f"integrated of order {order}"
        )
        if each["is_trend_stationary"]:
            words += " around a trend"
        verdicts.setdefault(words, []).append(name)
    clauses = [f"{listed(names)} {'is' if len(names) == 1 else 'are'} {words}" for words, names in verdicts.items()]
    return f"{at_level(options)}, {'; '.join(clauses)}."


ANALYSIS = Analysis(run, check, ("significance", "lags", "max_lags", "lag_choice", "deterministic"))
