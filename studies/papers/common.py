"""What the reproductions share."""

from collections.abc import Iterable
from concurrent.futures import Executor as Pool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from studies.calibration import KERNELS
from volserve.estimation.data.reading import from_returns
from volserve.estimation.data.sample import Sample
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.fitting.result import Fit
from volserve.estimation.fitting.running import infer, run_fit
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.inference.problem import Inference, Problem
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Estimate
from volserve.estimation.warming import warm_up, warm_up_late_kernels


@dataclass(frozen=True)
class Study:
    data: Path
    pool: Pool
    replications: int

    def sample(self, file: str) -> Sample:
        return from_returns(np.loadtxt(self.data / file, delimiter=",", skiprows=1, usecols=1), unit="percent")

    def fit_all(self, requests: dict[Any, tuple[Sample, Model, dict[str, Any]]]) -> dict[Any, Fit]:
        running = {key: self.pool.submit(fit, *request[:2], **request[2]) for key, request in requests.items()}
        return {key: each.result() for key, each in running.items()}


def load_kernels() -> None:
    warm_up(KERNELS)
    warm_up_late_kernels()


def fit(sample: Sample, model: Model, seed: int = 1, **options: Any) -> Fit:
    return run_fit(sample, make_plan(sample, model, seed=seed, **options))


def estimate(sample: Sample, model: Model, seed: int, **options: Any) -> Inference:
    """A fit without its paths."""
    plan, grid = make_plan(sample, model, seed=seed, **options), GridModel(model, observe(sample, model))
    with single_threaded_blas():
        return infer(Problem(grid, plan, np.random.default_rng(seed), Executor(), estimates_only=True))


def point_of(parameters: dict[str, Estimate]) -> dict[str, np.ndarray]:
    return {name: np.array([each.estimate]) for name, each in parameters.items()}


def beside(theirs: object, ours: float | None, form: str = ".3f") -> str:
    """The paper's figure, and then ours."""
    return f"{'-' if theirs is None else theirs} / {'-' if ours is None else format(ours, form)}"


def print_table(title: str, header: list[str], rows: Iterable[list[str]]) -> None:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows)]
    print(title, "", *lines, "", sep="\n", flush=True)
