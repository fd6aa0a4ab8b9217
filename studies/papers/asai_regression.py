"""Asai, Table 3.4, and the errors of `log_garch` with a mean"""

from dataclasses import replace
from functools import partial

import numpy as np

from studies.papers.common import Study, estimate, print_table
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices, from_returns
from volserve.estimation.fitting.result import Fit
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.mean import errors_of
from volserve.estimation.model.specification import Model
from volserve.estimation.results import Estimate

FILES = ["series/h10_jpy_per_usd.csv"]
FIRST_DAY, LAST_DAY = np.datetime64("1991-01-04"), np.datetime64("1996-12-30")
MODEL = Model(ma=1, calendar=("weekend",))
ROUTES = {
    "`log_garch`, normal": {"method": "log_garch"},
    "`log_garch`, t": {"method": "log_garch", "options": {"quasi_likelihood": "t"}},
    "`single_move`": {"sampler": "single_move", "draws": 600_000, "options": {"update": "accept_reject"}},
    "Default sampler": {},
}
# For the two quasi-likelihoods, in our names and signs. The mean's coefficients are in hundredths of a percent.
PRINTED = {
    "intercept": ("-1.28 (.04)", "-.20 (.05)"),
    "b_weekend": ("-.35 (6.88)", ".26 (7.78)"),
    "ma1": (".005 (.001)", "-.045 (.001)"),
    "gamma": ("-.594 (.007)", "-.424 (.003)"),
    "c_weekend": (".270 (.004)", ".325 (.020)"),
    "phi": (".942 (.045)", ".958 (.019)"),
    "sigma": (".208 (.141)", ".161 (.059)"),
    "df": ("-", "4.527"),
    "t of phi = 1": ("-", "-2.27"),
}
SIMULATED, LENGTH = Model(ar=1, ma=1, regressors=("x",), volatility_regressors=("w",)), 2000
TRUTH = {"mu": 0.0, "phi": 0.95, "sigma": 0.26, "intercept": -0.3, "b_x": 0.2, "ar1": 0.5, "ma1": -0.2, "c_w": 0.4}
# The quasi-likelihood, and the tick to which the returns are rounded.
TRIALS = {"normal": ("normal", None), "t": ("t", None), "normal, a tenth zeros": ("normal", 0.3)}


def reproduce(study: Study) -> None:
    dates, prices = np.loadtxt(study.data / FILES[0], str, delimiter=",", skiprows=1, unpack=True)
    days = dates.astype("datetime64[D]")
    kept = (days >= FIRST_DAY) & (days <= LAST_DAY)
    sample = from_prices(prices[kept].astype(float), unit="decimal", columns=Columns(days=days[kept].astype(np.int64)))
    requests = {name: (sample, MODEL, options) for name, options in ROUTES.items()}
    fits = study.fit_all(requests | {"Default, `t` shocks": (sample, replace(MODEL, errors="t"), {})})
    cells = [_cells(each) for each in fits.values()]
    rows = [
        [
            name,
            *(f"{theirs} / {ours.get(name, '-')}" for theirs, ours in zip(printed, cells, strict=False)),
            *(ours.get(name, "") for ours in cells[len(printed) :]),
        ]
        for name, printed in (PRINTED | dict.fromkeys(("Log marginal likelihood", "`converged`"), ("-", "-"))).items()
    ]
    title = f"Table 3.4, on {sample.returns.size:,} returns: estimate (standard error), paper / ours"
    print_table(title, ["", *fits], rows)

    rows = []
    for name, trial in TRIALS.items():
        misses = np.array(list(study.pool.map(partial(_misses, *trial), range(study.replications))))
        rows.append([name, *(f"{share:.1%}" for share in misses.mean(axis=0))])
    title = f"The 95% interval of `log_garch` misses, over {study.replications} series of {LENGTH:,} returns"
    print_table(title, ["Quasi-likelihood", *TRUTH, "Not `converged`"], rows)


def _cells(fit: Fit) -> dict[str, str]:
    def cell(name: str, found: Estimate) -> str:
        unit, form = (1e4, ".2f") if name in ("intercept", "b_weekend") else (1, ".3f")
        return f"{unit * found.estimate:{form}}" + (f" ({unit * found.sd:{form}})" if found.sd else "")

    figures, tests = (fit.details.figures, fit.details.tests) if fit.details else ({}, {})
    cells = {name: cell(name, found) for name, found in (fit.parameters | figures).items()}
    cells["gamma"] = f"{fit.parameters['mu'].estimate * (1 - fit.parameters['phi'].estimate):.3f}"
    if unit_root := tests.get("unit_root"):
        cells["t of phi = 1"] = f"{unit_root.statistic:.2f}, p = {unit_root.p_value:.2f}"
    if evidence := fit.log_marginal_likelihood:
        cells["Log marginal likelihood"] = f"{evidence.value:.2f} ± {evidence.se:.2f}"
    return cells | {"`converged`": "yes" if fit.converged else "no"}


def _misses(quasi_likelihood: str, tick: float | None, seed: int) -> list[bool]:
    rng = np.random.default_rng(seed)
    x, w = 2 + rng.standard_normal(LENGTH), (np.arange(LENGTH) % 5 == 0).astype(float)
    shocks = simulate(Model(), {name: TRUTH[name] for name in Model().parameter_names}, LENGTH, rng).returns
    errors = errors_of(shocks * np.exp(TRUTH["c_w"] * w / 2), np.array([TRUTH["ar1"]]), np.array([TRUTH["ma1"]]))
    returns = TRUTH["intercept"] + TRUTH["b_x"] * x + errors
    returns = np.round(returns / tick) * tick if tick else returns
    sample = from_returns(returns, tick=tick, columns=Columns({"x": x, "w": w}))
    found = estimate(sample, SIMULATED, seed, method="log_garch", options={"quasi_likelihood": quasi_likelihood})
    covered = [each.sd and each.lower < TRUTH[name] < each.upper for name, each in found.parameters.items()]
    return [not each for each in (*covered, found.converged)]
