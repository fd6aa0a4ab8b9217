"""Backtests of the model `auto` on a folder of daily bars, against the GARCH baselines.

Each file has the columns date, open, high, low and close. It gives its last 3,000 returns: 1,000 to start from, and
2,000 out of sample. Gains are in thousandths a forecast, and positive where `auto` is better.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from studies.calibration import KERNELS
from volserve.estimation.data.bars import BAR_PRICES
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices
from volserve.estimation.data.sample import Sample
from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.evaluation.backtest.running import Backtest, run_backtest
from volserve.estimation.fitting.recommending import recommend
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.warming import warm_up

RETURNS, START, TAIL, RARE = 3000, 1000, 0.025, 0.01
RIVALS = ("gjr_t", "tarch_skew_t")


def read(file: Path, *, with_bars: bool) -> Sample:
    """The file's last complete rows."""
    table = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")
    table = table[np.isfinite(table["close"])][-RETURNS - 1 :]
    inputs = {name: table[name].astype(float) for name in BAR_PRICES if with_bars}
    days = table["date"].astype("datetime64[D]").astype(np.int64)
    return from_prices(table["close"].astype(float), columns=Columns(days=days, inputs=inputs))


def backtest(sample: Sample, design: BacktestDesign) -> Backtest:
    """Of what `auto` becomes on the first window."""
    chosen = recommend(sample.window(0, design.start, None))
    priors = chosen.priors_with({}, {}, is_bayesian=True)
    return run_backtest(sample, design, partial(make_plan, model=chosen.model, priors=priors, seed=1))


def losses(forecasts: Forecasts, realised: np.ndarray) -> np.ndarray:
    """The mean losses: minus the log score, QLIKE, and Patton, Ziegel and Chen's (2019) for VaR and shortfall."""
    var, es, variance = forecasts.var[:, 0], forecasts.es[:, 0], forecasts.volatility**2
    joint = np.maximum(-realised - var, 0) / (TAIL * es) + var / es + np.log(es)
    log_score = np.nan if forecasts.log_density is None else forecasts.log_density.mean()
    return np.array([-log_score, np.mean(np.log(variance) + realised**2 / variance), joint.mean()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--closes", action="store_true", help="leave out the open, the high and the low")
    parser.add_argument("--horizon", type=int, default=1)
    parser.add_argument("--refit-every", type=int, default=500)
    options = parser.parse_args()
    design = BacktestDesign(START, options.refit_every, None, (1 - TAIL,), horizon=options.horizon)
    warm_up(KERNELS)
    gains, pits = [], []
    print("Log score, QLIKE and tail loss over each of:", *RIVALS)
    for file in options.files:
        found = backtest(read(file, with_bars=not options.closes).consecutive(), design)
        ours = losses(found.forecasts, found.realised)
        gains.append([1000 * (losses(found.baselines[name].forecasts, found.realised) - ours) for name in RIVALS])
        pits.append(found.forecasts.pit)
        print(f"{file.stem:24}", *np.round(gains[-1], 1), *(each.code for each in found.warnings), flush=True)
    print(f"{'Mean':24}", *np.mean(gains, axis=0).round(1))
    print(f"{'Median':24}", *np.median(gains, axis=0).round(1))
    print(f"{'Wins':24}", *np.sum(np.array(gains) > 0, axis=0), "of", len(gains))
    pit = np.concatenate(pits)
    rates = f"{np.mean(pit < RARE):.2%} long and {np.mean(pit > 1 - RARE):.2%} short"
    print(f"Of {pit.size:,} forecasts, the 99% VaR was breached by {rates}")


if __name__ == "__main__":
    main()
