"""How often the plausibility check warns on sound data: each day's out-of-sample VaR beside the model-free one.

Every day after a file's first 500 returns counts. The model is refitted by `ml` every 500 days, on the last
2,500 returns.
"""

import argparse
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from studies.calibration import KERNELS
from volserve.estimation.data.doubts import Dates
from volserve.estimation.data.reading import Screening, from_prices
from volserve.estimation.data.sample import Sample
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.walk import RollingForecaster
from volserve.estimation.fitting.plausibility import LEVEL, are_far_apart, is_degenerate, model_free_var
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.warming import warm_up

DESIGN = BacktestDesign(start=500, refit_every=500, window=2500, levels=(LEVEL,))
MODELS = [Model(), Model("t", leverage=True)]


def read(file: Path) -> Sample:
    table = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")
    prices = table["adj_close" if "adj_close" in table.dtype.names else "close"].astype(float)
    days = table["date"].astype("datetime64[D]").astype(np.int64)
    return from_prices(prices, screening=Screening(Dates(table["date"], days, days.astype(float)))).consecutive()


def alarms(sample: Sample, model: Model) -> np.ndarray:
    """For each day that is forecast, whether its figure would carry `implausible` or `degenerate`."""
    with closing(Executor()) as executor, single_threaded_blas():
        walk = RollingForecaster(sample, DESIGN, partial(make_plan, model=model, method="ml", seed=1), None, executor)
        var = walk.run().var[:, 0]
    found = are_far_apart(var, model_free_var(sample.returns)[DESIGN.start - 1 : -1])
    for refit in walk.refits:
        if refit.parameters and is_degenerate(refit.parameters["sigma"], abs(refit.parameters["phi"])):
            found[refit.day - DESIGN.start : refit.day - DESIGN.start + DESIGN.refit_every] = True
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of CSV files with the columns date, and adj_close or close")
    files = sorted(parser.parse_args().folder.glob("*.csv"))
    warm_up(KERNELS)
    print("| series | days |", *(f"{model.label} |" for model in MODELS))
    totals = np.zeros(1 + len(MODELS), int)
    for file in files:
        found = [alarms(read(file), model) for model in MODELS]
        counts = [found[0].size, *(int(each.sum()) for each in found)]
        totals += counts
        print(f"| {file.stem} |", *(f"{count} |" for count in counts), flush=True)
    print(f"| all | {totals[0]} |", *(f"{count}, one in {totals[0] / max(count, 1):.0f} |" for count in totals[1:]))


if __name__ == "__main__":
    main()
