"""Whether the default sampler's estimates scatter across seeds as its errors say, around those of a long direct run."""

import argparse
from pathlib import Path

import numpy as np

from studies.calibration import KERNELS
from volserve.estimation.data.reading import from_returns
from volserve.estimation.fitting.result import Fit
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.laws import general_laws
from volserve.estimation.model.specification import Model
from volserve.estimation.warming import warm_up

DIRECT_DRAWS = 60_000


def estimates_and_errors(fit: Fit) -> list[tuple[float, float]]:
    evidence = fit.log_marginal_likelihood
    return [*((each.estimate, each.mcse) for each in fit.parameters.values()), (evidence.value, evidence.se)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a CSV file of date and return")
    parser.add_argument("errors", choices=general_laws())
    parser.add_argument("--leverage", action="store_true")
    parser.add_argument("--seeds", type=int, default=60)
    options = parser.parse_args()
    warm_up(KERNELS)
    sample = from_returns(np.loadtxt(options.file, delimiter=",", skiprows=1, usecols=1))
    model = Model(options.errors, options.leverage)

    runs = [estimates_and_errors(run_fit(sample, make_plan(sample, model, seed=seed))) for seed in range(options.seeds)]
    plan = make_plan(sample, model, sampler="marginal_direct", draws=DIRECT_DRAWS, seed=options.seeds)
    direct = estimates_and_errors(run_fit(sample, plan))
    names = (*model.parameter_names, "log marginal likelihood")
    print(f"{options.file.stem}, {model.label}: in units of the reported error")
    for name, (values, errors), (truth, its_error) in zip(names, np.transpose(runs, (1, 2, 0)), direct, strict=True):
        error = np.sqrt(np.mean(errors**2))
        scatter, bias = values.std(ddof=1) / error, (values.mean() - truth) / error
        print(
            f"  {name}: scatter {scatter:.2f}, bias {bias:+.2f} ± {np.hypot(its_error / error, len(runs) ** -0.5):.2f}"
        )


if __name__ == "__main__":
    main()
