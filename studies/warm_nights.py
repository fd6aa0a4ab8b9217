"""Replays a schedule's nights on real closes, and sets each night's fit beside a cold fit of the same returns.

python -m studies.warm_nights PANEL.csv --last 2020-04-30

A gap is counted in the two fits' joint Monte Carlo error, so its root mean square should be about 1. The VaR has no
stated error, so that is measured between cold fits with different seeds.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from studies.calibration import KERNELS
from volserve.app.fits.warm_starts import MOST_WARM_FITS
from volserve.estimation.data.reading import from_prices
from volserve.estimation.fitting.recommending import recommend
from volserve.estimation.fitting.result import Fit
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.fitting.warm_start import ColdFitNeededError, SampledFit, run_warm_fit
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.warming import warm_up


def gaps(one: Fit, other: Fit) -> list[float]:
    """Of each mean and the marginal likelihood, in errors; then of the VaR and of the paths at their worst, in logs."""
    pairs = zip(one.parameters.values(), other.parameters.values(), strict=True)
    means = [(a.estimate - b.estimate) / np.hypot(a.mcse, b.mcse) for a, b in pairs]
    a, b = one.log_marginal_likelihood, other.log_marginal_likelihood
    ours, theirs = (
        Ensemble.of(each._state).next_return.var_and_es(np.array([0.99]))[0].item() for each in (one, other)
    )
    paths = np.abs(np.log(one.smoothed.mean / other.smoothed.mean)).max()
    return [*means, (a.value - b.value) / np.hypot(a.se, b.se), np.log(ours / theirs), paths]


def replay(closes: np.ndarray, nights: int, *, is_auto: bool) -> tuple[list[list[float]], list[list[float]]]:
    """The gaps of the warm nights, and those of the nights that fell back to a cold fit."""
    sampled, warm_fits, found = None, 0, ([], [])
    for night in range(nights + 1):
        sample = from_prices(closes[: closes.size - nights + night])
        chosen = recommend(sample) if is_auto else None
        model, priors = (
            (chosen.model, chosen.priors_with({}, {}, is_bayesian=True)) if chosen else (Model("t", True), {})
        )
        plan, other = (make_plan(sample, model, priors=priors, seed=2 * night + k) for k in (0, 1))
        try:
            if sampled is None or warm_fits == MOST_WARM_FITS:
                raise ColdFitNeededError
            fit, warm_fits = run_warm_fit(sample, plan, sampled).fit, warm_fits + 1
        except ColdFitNeededError:
            fit, warm_fits = run_fit(sample, plan), 0
            sampled = SampledFit.of(sample, plan, fit)
        found[not warm_fits].append(gaps(fit, run_fit(sample, other)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("--last", default="2020-04-30", help="the date of the last night")
    parser.add_argument("--nights", type=int, default=60)
    parser.add_argument("--series", type=int, default=10)
    parser.add_argument("--auto", action="store_true", help="in place of t with leverage")
    options = parser.parse_args()
    table = pd.read_csv(options.panel, index_col=0).loc[: options.last]
    books = [table[name].dropna().to_numpy()[-2501 - options.nights :] for name in table.columns[: options.series]]
    warm_up(KERNELS)
    with ProcessPoolExecutor(initializer=warm_up, initargs=[KERNELS]) as pool:
        replays = list(pool.map(partial(replay, nights=options.nights, is_auto=options.auto), books))
    for kind, title in enumerate(("Warm against cold", "Cold against cold")):
        found = np.array([row for each in replays for row in each[kind]])
        print(f"{title}, {len(found)} fits: the root mean square gap, and the largest")
        parts = {"means": found[:, :-3], "marginal likelihood": found[:, -3]}
        for name, part in (parts | {"VaR, %": 100 * found[:, -2], "path's worst day, %": 100 * found[:, -1]}).items():
            print(f"  {name:22}{np.sqrt(np.mean(part**2)):6.2f}{np.abs(part).max():6.2f}")


if __name__ == "__main__":
    main()
