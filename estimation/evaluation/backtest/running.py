"""Runs a backtest: the model, the baselines, and their scores."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from volserve.estimation.data.sample import Sample
from volserve.estimation.evaluation.backtest.baselines import BASELINES, COLLAPSED_RATIO, UNFITTED, collapsed_fits
from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.evaluation.backtest.har import HAR_INPUT, HAR_NEEDS, har
from volserve.estimation.evaluation.backtest.scores import Scorecard, differences, scorecard
from volserve.estimation.evaluation.backtest.walk import Refit, RollingForecaster
from volserve.estimation.inference.problem import Plan
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.diebold_mariano import Difference
from volserve.estimation.numerics.execution import Executor, Threads
from volserve.estimation.results import Notice

LEAST_EXPECTED_VIOLATIONS = 5


@dataclass(frozen=True)
class Baseline:
    """A rival's forecasts and scores, and the differences between its losses and the model's."""

    forecasts: Forecasts
    scorecard: Scorecard
    differences: list[Difference]
    collapsed_fits: int = 0


@dataclass(frozen=True)
class Backtest:
    """The realised returns, the model's out-of-sample forecasts and scores, and those of the baselines."""

    realised: Floats
    forecasts: Forecasts
    scorecard: Scorecard
    baselines: dict[str, Baseline]
    refits: list[Refit]
    warnings: tuple[Notice, ...]


def run_backtest(
    sample: Sample,
    design: BacktestDesign,
    planner: Callable[[Sample], Plan],
    *,
    tick: float | None = None,
    threads: Threads = 1,
    on_progress: Callable[[float], None] | None = None,
) -> Backtest:
    """`planner` makes the plan for each window of the sample."""
    returns, levels = sample.returns, design.levels
    with closing(Executor(threads, on_progress)) as executor, single_threaded_blas():
        walk = RollingForecaster(sample, design, planner, tick, executor)
        with executor.stage(0.85):
            forecasts = walk.run()
        offered = {name: baseline(returns, design, executor) for name, baseline in BASELINES.items()}
        if HAR_INPUT in sample.columns.inputs and design.horizon == 1:
            offered["har"] = har(returns, sample.columns.inputs[HAR_INPUT], design, executor)

    def as_long(each: Forecasts) -> Forecasts:
        return each.mirrored() if design.is_short else each

    realised, baselines = design.realised(returns, design.origins(returns.size)), {}
    profits = -design.loss_sign * realised
    for name, theirs in offered.items():
        if theirs:
            collapsed = 0 if name in UNFITTED else collapsed_fits(theirs, returns, design)
            gaps = differences(forecasts, theirs, profits, levels)
            baselines[name] = Baseline(theirs, scorecard(as_long(theirs), profits, levels), gaps, collapsed)
    warnings = refit_warnings(walk.refits, set(offered) - set(baselines), realised.size * (1 - max(levels)))
    warnings += _collapse_warnings(baselines) + walk.doubts()
    card = scorecard(as_long(forecasts), profits, levels)
    return Backtest(realised, forecasts, card, baselines, walk.refits, warnings)


def _collapse_warnings(baselines: dict[str, Baseline]) -> tuple[Notice, ...]:
    counts = [f"{each.collapsed_fits} of {name}'s" for name, each in baselines.items() if each.collapsed_fits]
    message = (
        f"Some of the baselines' fits have collapsed ({', '.join(counts)}): their volatility is often more than "
        f"{COLLAPSED_RATIO:g} times above or below what the recent moves suggest. A win over them says little."
    )
    return (Notice("baseline_collapsed", message),) if counts else ()


def refit_warnings(refits: list[Refit], missing: set[str], expected_violations: float) -> tuple[Notice, ...]:
    """About the fits, the baselines that are `missing`, and a backtest that is too short."""
    found, total = [], len(refits)
    if count := sum(not refit.converged and not refit.error for refit in refits):
        message = f"{count} of the {total} fits did not converge. Their forecasts count like the others; see `refits`."
        found.append(Notice("not_converged", message))
    if count := sum(bool(refit.error) for refit in refits):
        message = f"{count} of the {total} fits failed, and the fit before each served on. `refits` has the reasons."
        found.append(Notice("refit_failed", message))
    if count := sum(not refit.scheduled for refit in refits):
        message = f"{count} of the fits came early, after a return that the fit in force could not explain at all."
        found.append(Notice("early_refit", message))
    if missing:
        message = f"arch could not fit the first window for {' and '.join(sorted(missing))}, which is left out."
        if "har" in missing:
            message += f" {HAR_NEEDS}"
        found.append(Notice("baseline_failed", message))
    if expected_violations < LEAST_EXPECTED_VIOLATIONS - 1e-9:
        message = (
            f"Only {expected_violations:.2g} violations are expected at the highest level, so its tests are weak and "
            "their p-values rough. Forecast more days."
        )
        found.append(Notice("few_forecasts", message))
    return tuple(found)
