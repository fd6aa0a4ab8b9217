"""Backtests of five models and the baselines on real prices, as one table.

Each series gives its last 3,500 returns: 1,000 to start from, and 2,500 forecasts with a refit every 250.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from estimation.backtest.design import Design
from estimation.backtest.running import Backtest, run_backtest
from estimation.backtest.scores import Scorecard, diebold_mariano
from estimation.model import Model
from estimation.plan import make_plan
from estimation.sample import from_prices
from estimation.warming import warm_up
from studies.calibration import KERNELS

RETURNS, DESIGN = 3500, Design(start=1000, refit_every=250, window=None, levels=(0.99,))
MODELS = [Model(), Model("t"), Model("skew_ged"), Model("t", leverage=True), Model("skew_ged", leverage=True)]
BENCHMARK, SIGNIFICANT = "gjr_t", 0.05


def cell(card: Scorecard, log_density: np.ndarray | None, benchmark: np.ndarray) -> str:
    """Violations, then the log score above the benchmark's, in thousandths a day. A star marks a rejection."""
    [level] = card.levels
    text = f"{level.violations}{'*' * (level.kupiec_p < SIGNIFICANT)}"
    if log_density is None or log_density is benchmark:
        return text
    gap = diebold_mariano("log_score", None, log_density - benchmark)
    return f"{text}, {1000 * gap.mean_difference:+.0f}{'*' * (gap.p_value < SIGNIFICANT)}"


def row(backtests: list[Backtest]) -> list[str]:
    entries = [*backtests, *backtests[0].baselines.values()]
    benchmark = backtests[0].baselines[BENCHMARK].forecasts.log_density
    return [cell(each.scorecard, each.forecasts.log_density, benchmark) for each in entries]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="CSV files with the columns `date` and `price`")
    files = parser.parse_args().files
    warm_up(KERNELS)
    for index, file in enumerate(files):
        table = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")[-RETURNS - 1 :]
        sample = from_prices(table["price"].astype(float))
        backtests = [run_backtest(sample, DESIGN, partial(make_plan, model=model, seed=1)) for model in MODELS]
        if not index:
            headings = ["Series", "Forecasts", *(model.label for model in MODELS), *backtests[0].baselines]
            print(f"| {' | '.join(headings)} |\n{'| --- ' * len(headings)}|")
        span = f"{table['date'][DESIGN.start + 1][:4]} to {table['date'][-1][:4]}"
        codes = sorted({notice.code for each in backtests for notice in each.warnings})
        print(f"| {' | '.join([file.stem, span, *row(backtests)])} |", *codes, flush=True)


if __name__ == "__main__":
    main()
