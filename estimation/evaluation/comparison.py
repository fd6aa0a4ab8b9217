"""Compares fitted models by their marginal likelihoods."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.inference.evidence.bayes_factors import BayesFactor, bayes_factor, model_probabilities
from volserve.estimation.inference.evidence.savage_dickey import DensityRatio, SavageDickey
from volserve.estimation.inference.problem import Plan, Problem
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Points
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor, Threads
from volserve.estimation.results import MarginalLikelihood, Notice

# Two estimates of one log Bayes factor that differ by more than this, and by many errors, cannot both be right.
TOLERATED_GAP, TOLERATED_ERRORS = 0.5, 5


@dataclass(frozen=True)
class Candidate:
    """A model whose fit has succeeded."""

    plan: Plan
    evidence: MarginalLikelihood
    converged: bool
    draws: Points


@dataclass(frozen=True)
class NestedPair(DensityRatio):
    """The Savage-Dickey ratio of two of the models, given by their indices, of which one restricts the other."""

    restricted: int
    general: int
    restriction: dict[str, float]


@dataclass(frozen=True)
class ModelComparison:
    """The result of a comparison. Its lists follow the models' order, with None for a model that has no fit."""

    best: int
    probabilities: list[float | None]
    evidence_against: list[BayesFactor | None]
    log_bayes_factors: list[list[float | None]]
    savage_dickey: list[NestedPair]
    conclusion: str
    warnings: list[Notice]


def compare_models(
    sample: Sample,
    models: Sequence[Model],
    candidates: Sequence[Candidate | None],
    *,
    threads: Threads = 1,
    on_progress: Callable[[float], None] | None = None,
) -> ModelComparison:
    """Posterior probabilities and Bayes factors of models that are equally probable beforehand.

        P(M_i | y) = p(y | M_i) / sum_j p(y | M_j),    B_ij = p(y | M_i) / p(y | M_j)

    Where one model nests another, the Savage-Dickey ratio gives a second estimate of their Bayes factor as a check.
    """
    evidence = {index: each.evidence for index, each in enumerate(candidates) if each}
    if len(evidence) < 2:
        raise EstimationError("Fewer than two of the models were fitted, so there is nothing to compare.")
    best, second = sorted(evidence, key=lambda index: -evidence[index].value)[:2]
    found = model_probabilities(np.array([each.value for each in evidence.values()]))
    probabilities, places = dict(zip(evidence, found.tolist(), strict=True)), range(len(models))
    readings = {index: bayes_factor(evidence[best], each) for index, each in evidence.items() if index != best}
    with closing(Executor(threads, on_progress)) as executor, single_threaded_blas():
        pairs = [pair for general in places for pair in _nested_in(general, sample, models, candidates, executor)]
    runner_up = readings[second]
    return ModelComparison(
        best=best,
        probabilities=list(map(probabilities.get, places)),
        evidence_against=list(map(readings.get, places)),
        log_bayes_factors=[
            [evidence[i].value - evidence[j].value if i in evidence and j in evidence else None for j in places]
            for i in places
        ],
        savage_dickey=pairs,
        conclusion=(
            f"The most probable model is {models[best].label}, at {probabilities[best]:.1%}. The evidence for it "
            f"against the next, {models[second].label}, is {runner_up.jeffreys} on Jeffreys's scale and "
            f"{runner_up.kass_raftery} on Kass and Raftery's."
        ),
        warnings=_warnings(models, candidates, runner_up) + _disagreements(models, evidence, pairs),
    )


def _nested_in(
    general: int, sample: Sample, models: Sequence[Model], candidates: Sequence[Candidate | None], executor: Executor
) -> list[NestedPair]:
    model, fitted = models[general], candidates[general]
    nested = {index: values for index, other in enumerate(models) if (values := model.restrictions_to(other))}
    ratios = dict.fromkeys(nested, DensityRatio(None, None, "The general model has no converged fit."))
    with executor.stage(1 / (len(models) - general)):
        if nested and fitted and fitted.converged:
            grid, rng = GridModel(model, observe(sample, model)), np.random.default_rng(fitted.plan.seed)
            estimator = SavageDickey(Problem(grid, fitted.plan, rng, executor), fitted.draws)
            ratios = {index: estimator.ratio(values) for index, values in nested.items()}
    return [NestedPair(**vars(ratios[k]), restricted=k, general=general, restriction=nested[k]) for k in nested]


def _warnings(models: Sequence[Model], candidates: Sequence[Candidate | None], runner_up: BayesFactor) -> list[Notice]:
    warnings, entries = [], list(zip(models, candidates, strict=True))
    if labels := [model.label for model, fitted in entries if fitted and not fitted.converged]:
        message = f"The fit did not converge for: {'; '.join(labels)}. Do not rely on the probabilities; raise `draws`."
        warnings.append(Notice("not_converged", message))
    if labels := [model.label for model, fitted in entries if not fitted]:
        message = f"There is no fit of: {'; '.join(labels)}. The probabilities and averages are those of the rest."
        warnings.append(Notice("model_missing", message))
    if len({model.mean for model in models}) > 1:
        message = "A model that subtracts the sample mean pays nothing for estimating it, and so is favoured unfairly."
        warnings.append(Notice("means_differ", message))
    if runner_up.log_bayes_factor < 2 * runner_up.se:
        warnings.append(Notice("too_close", "The two best models differ by less than the Monte Carlo error can tell."))
    return warnings


def _disagreements(
    models: Sequence[Model], evidence: dict[int, MarginalLikelihood], pairs: list[NestedPair]
) -> list[Notice]:
    for pair in pairs:
        if pair.log_bayes_factor is not None and pair.restricted in evidence:
            direct = bayes_factor(evidence[pair.restricted], evidence[pair.general])
            gap = abs(direct.log_bayes_factor - pair.log_bayes_factor)
            if gap > max(TOLERATED_GAP, TOLERATED_ERRORS * math.hypot(direct.se, pair.se or 0)):
                message = (
                    f"For {models[pair.restricted].label} against {models[pair.general].label}, the Savage-Dickey "
                    f"ratio and the marginal likelihoods differ by {gap:.2g}. Prefer the latter, and raise `draws`."
                )
                return [Notice("estimates_disagree", message)]
    return []
