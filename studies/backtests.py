"""Backtests of five models and the baselines on real prices, as one table; or of the richer models, with `--richer`.

Each series gives its last 3,500 returns: 1,000 to start from, and 2,500 forecasts with a refit every 250.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from studies.calibration import KERNELS
from volserve.estimation.data.columns import NO_COLUMNS, Columns
from volserve.estimation.data.reading import from_prices, from_returns
from volserve.estimation.data.sample import Sample
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.running import Backtest, Baseline, run_backtest
from volserve.estimation.evaluation.backtest.scores import Scorecard
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.diebold_mariano import diebold_mariano
from volserve.estimation.warming import warm_up

RETURNS, DESIGN = 3500, BacktestDesign(start=1000, refit_every=250, window=None, levels=(0.99,))
MODELS = [Model(), Model("t"), Model("skew_ged"), Model("t", leverage=True), Model("skew_ged", leverage=True)]
PARTS = [
    *({"ar": 1, "mean": "estimated"}, {"in_mean": True}, {"calendar": ("weekend",)}),
    *({"volatility": "two_factor"}, {"volatility": "switching"}),
    *({"volume": "normal"}, {"volume": "poisson"}, {"realized_variance": True}),
]
MEASURED = {"volume": "volume", "rv5": "realized_variance"}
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


def read(file: Path) -> tuple[Sample, str]:
    """The sample, and the years that are forecast."""
    table = np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")
    names = table.dtype.names
    table = table[-RETURNS - ("price" in names) :]
    measured = {field: table[name].astype(float) for name, field in MEASURED.items() if name in names}
    columns = Columns(days=table["date"].astype("datetime64[D]").astype(np.int64), inputs=measured)
    if "price" in names:
        sample = from_prices(table["price"].astype(float), columns=columns)
    else:
        sample = from_returns(table[names[1]], unit="percent", columns=columns)
    return sample, f"{table['date'][DESIGN.start + 1][:4]} to {table['date'][-1][:4]}"


def backtest(sample: Sample, model: Model) -> Backtest:
    return run_backtest(sample, DESIGN, partial(make_plan, model=model, seed=1))


def basic_table(files: list[Path]) -> None:
    for index, file in enumerate(files):
        sample, span = read(file)
        backtests = [backtest(replace(sample, columns=NO_COLUMNS), model) for model in MODELS]
        if not index:
            headings = ["Series", "Forecasts", *(model.label for model in MODELS), *backtests[0].baselines]
            print(f"| {' | '.join(headings)} |\n{'| --- ' * len(headings)}|")
        codes = sorted({notice.code for each in backtests for notice in each.warnings})
        print(f"| {' | '.join([file.stem, span, *row(backtests)])} |", *codes, flush=True)


def richer_table(files: list[Path], base: Model) -> None:
    """Each part that a file has the columns for, against the same model without it."""
    for file in files:
        sample, span = read(file)
        plain = backtest(sample, base)
        show = partial(print_line, plain.forecasts.log_density)
        print(file.stem, span)
        show(base.label, plain)
        for name, baseline in plain.baselines.items():
            show(name, baseline)
        for part in PARTS:
            model = Model(base.errors, base.leverage, **part)
            if set(model.inputs) <= sample.columns.inputs.keys():
                show(model.label, found := backtest(sample, model), *(notice.code for notice in found.warnings))


def print_line(benchmark: np.ndarray, name: str, entry: Backtest | Baseline, *codes: str) -> None:
    print(f"| {name} | {cell(entry.scorecard, entry.forecasts.log_density, benchmark)} |", *codes, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="CSV: date; price or return (percent); any volume or rv5")
    parser.add_argument("--richer", action="store_true", help="add each part in turn to t shocks")
    parser.add_argument("--leverage", action="store_true", help="with --richer: to t shocks with leverage")
    options = parser.parse_args()
    warm_up(KERNELS)
    if options.richer:
        richer_table(options.files, Model("t", options.leverage))
    else:
        basic_table(options.files)


if __name__ == "__main__":
    main()
