"""Engle and Granger's test, and Johansen's (Asai, 1.3.2).

    change of y_t = alpha beta' y_{t-1} + lagged changes + deterministic terms + error

statsmodels' test knows only a free constant, whose law holds only if the series drift. Without a drift it finds a
relation too many in a third of samples. So each rank is tried without a drift and then with one (Pantula's principle).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from volserve.estimation.analyses.autoregression import check_autoregression, choose_lags, standardised
from volserve.estimation.analyses.base import Analysis, Findings, Options, Panel, Progress, at_level, listed
from volserve.estimation.analyses.checking import check_panel
from volserve.estimation.analyses.rank_laws import gamma_p_value, moments
from volserve.estimation.analyses.unit_root import ARCH_LAG_CHOICES, integration, solvable, usual_max_lags
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.newey_west import long_run_covariance
from volserve.estimation.results import Notice

# In standard errors of the mean change.
CLEAR_DRIFT = 4.0
# A column with less weight than this in relations of length 1 cannot be solved for.
LEAST_LOAD = 0.02


@dataclass(frozen=True)
class _ReducedRankFit:
    deterministic: str
    tests: list[dict[str, Any]]
    # A column for each eigenvalue, the largest first. beta has a further row for a term within the relations.
    beta: Floats
    alpha: Floats


def check(panel: Panel, options: Options) -> None:
    """Raise InputError if the panel or the options cannot serve the tests of cointegration."""
    check_panel(panel, fewest=2)
    check_autoregression(panel, options)


def run(panel: Panel, options: Options, progress: Progress) -> Findings:
    """Find the cointegrating rank and relations by Johansen's (1988) method, beside Engle and Granger's (1987) tests.

        trace(r) = -(T - columns lags) sum over i > r of log(1 - lambda_i)

    The lambda_i are the squared canonical correlations of the changes with the lagged levels, the largest first. The
    rank is the least r that the trace test does not reject.
    """
    (values, scales), count = standardised(panel, options), len(panel.names)
    lags, candidates, warnings = choose_lags(values, options)
    progress(0.3)
    if options.deterministic:
        cases = [options.deterministic]
    else:
        cases = ["drift"] if _drifts(values) else ["constant", "drift"]
    reductions = [_reduced_rank_regression(values, lags, case) for case in cases]
    accepted = (
        (rank, each)
        for rank in range(count)
        for each in reductions
        if each.tests[rank]["trace_p_value"] >= options.significance
    )
    rank, chosen = next(accepted, (count, reductions[0]))
    fields = {"rank": rank, "deterministic": chosen.deterministic, "lags": lags, "lag_choices": candidates}
    fields |= {"johansen": [row for each in reductions for row in each.tests]}
    fields |= {"relations": _relations(panel, scales, chosen, rank), "engle_granger": _engle_granger(panel, options)}
    progress(0.7)
    orders = [integration(*each, Options(options.significance))[0] for each in zip(panel.names, values.T, strict=True)]
    if odd := [name for name, order in zip(panel.names, orders, strict=True) if order != 1]:
        message = (
            f"The tests assume one unit root in each column, which {listed(odd)} may not have. A stationary column is "
            "a relation by itself, and adds 1 to the rank."
        )
        warnings.append(Notice("not_integrated", message))
    verdict = {0: "are not cointegrated", 1: "have one cointegrating relation", count: "are all stationary"}
    words = verdict.get(rank, f"have {rank} cointegrating relations")
    return Findings(f"{at_level(options)}, {listed(panel.names)} {words} (rank {rank}).", fields, warnings)


def _drifts(values: Floats) -> bool:
    """Whether a column clearly drifts. A constant within the relations would then pass the drift off as a relation."""
    changes = np.diff(values, axis=0).T
    variances = np.diag(long_run_covariance(changes - changes.mean(axis=1, keepdims=True)))
    return bool((changes.sum(axis=1) ** 2 > CLEAR_DRIFT**2 * variances).any())


def _reduced_rank_regression(values: Floats, lags: int, deterministic: str) -> _ReducedRankFit:
    """The canonical correlations of the changes with the levels, given the lagged changes."""
    (size, count), changes = values[lags:].shape, np.diff(values, axis=0)
    one, time = np.ones((size, 1)), np.arange(lags, lags + size)[:, None] / len(values)
    levels = np.hstack([values[lags - 1 : -1], *{"constant": [one], "trend": [time]}.get(deterministic, [])])
    given = [changes[lags - 1 - lag : -lag] for lag in range(1, lags)]
    if deterministic in ("drift", "trend"):
        given.append(one)
    everything, known = np.hstack([*given, levels, changes[lags - 1 :]]), sum(each.shape[1] for each in given)
    factor = np.asarray(np.linalg.qr(everything, mode="r"))[known:, known:]
    of_levels, of_changes = factor[:-count, :-count], factor[:, -count:]
    directions, correlations, _ = np.linalg.svd(np.linalg.qr(of_changes)[0][:-count], full_matrices=False)
    # Reinsel and Ahn's correction: with all the rows counted, the tests reject too often in short samples.
    largest = -(size - count * lags) * np.log1p(-(correlations**2))
    tests = [
        {
            "deterministic": deterministic,
            "rank": rank,
            "eigenvalue": correlations[rank] ** 2,
            "trace": (trace := largest[rank:].sum()),
            "trace_p_value": gamma_p_value(trace, *moments(deterministic, count - rank)),
            "max_eigenvalue": largest[rank],
            "max_eigenvalue_p_value": gamma_p_value(
                largest[rank], *moments(deterministic, count - rank, is_trace=False)
            ),
        }
        for rank in range(count)
    ]
    beta = linalg.solve_triangular(of_levels, directions)
    return _ReducedRankFit(deterministic, tests, beta, of_changes[:-count].T @ directions)


def _relations(panel: Panel, scales: Floats, reduction: _ReducedRankFit, rank: int) -> list[dict[str, Any]]:
    """In the columns' own units. Each is solved for one column, the earliest that take part, and has the mean 0."""
    count, beta, alpha = len(panel.names), reduction.beta[:, :rank], reduction.alpha[:, :rank]
    if not rank:
        return []
    basis = np.linalg.qr(beta[:count])[0]
    solved: list[int] = []
    for column in range(count):
        if len(solved) < rank and np.linalg.svd(basis[[*solved, column]], compute_uv=False)[-1] > LEAST_LOAD:
            solved.append(column)
    solved = solved if len(solved) == rank else sorted(linalg.qr(basis.T, pivoting=True)[2][:rank])
    pivot = beta[solved] / scales[solved, None]
    beta, alpha = beta @ np.linalg.inv(pivot), scales[:, None] * alpha @ pivot.T
    vectors = beta[:count] / scales[:, None]
    trends = beta[count] / panel.size if reduction.deterministic == "trend" else np.zeros(rank)
    constants = -(panel.values.mean(axis=0) @ vectors + trends * (panel.size - 1) / 2)
    constants *= reduction.deterministic != "none"
    vectors[solved] = np.eye(rank)
    return [
        {
            "vector": dict(zip(panel.names, vectors[:, k].tolist(), strict=True)),
            "constant": constants[k],
            "trend": trends[k],
            "adjustment": dict(zip(panel.names, alpha[:, k].tolist(), strict=True)),
        }
        for k in range(rank)
    ]


def _engle_granger(panel: Panel, options: Options) -> list[dict[str, Any]]:
    """Each column's regression on all the others."""
    from arch.unitroot import engle_granger

    trend: Any = {"none": "n", "trend": "ct"}.get(options.deterministic or "", "c")
    values, rows, method = standardised(panel, options)[0], [], ARCH_LAG_CHOICES[options.lag_choice]
    # `lags` counts those of the levels, which is one more than those of the changes.
    lags = None if options.lags is None else options.lags - 1
    most = usual_max_lags(panel.size) if options.max_lags is None else options.max_lags - 1
    for k, name in enumerate(panel.names):
        with solvable(name):
            others = np.delete(values, k, axis=1)
            test = engle_granger(values[:, k], others, trend, lags=lags, max_lags=most, method=method)
        rows.append({"column": name, "statistic": test.stat, "p_value": test.pvalue, "lags": test.lags})
    return rows


ANALYSIS = Analysis(run, check, ("significance", "lags", "max_lags", "lag_choice", "deterministic"))
