"""The survey, section 6"""

from studies.papers.common import Study, beside, print_table
from volserve.estimation.fitting.result import Fit
from volserve.estimation.inference.convergence import diagnose
from volserve.estimation.model.derived import derived_values
from volserve.estimation.model.specification import Model
from volserve.estimation.results import Estimate

FILES = ["cases/nikkei.csv"]
LEVEL_PRIOR = {"mu": {"family": "normal", "mean": 0, "sd": 1}}
# Theirs is of df itself, and ours of df - 2: this one has the same mean and variance.
DF_PRIOR = {"df": {"family": "gamma", "shape": 12.96, "rate": 0.72}}
BASIC, LEVERAGE = Model(), Model(leverage=True)
# On TOPIX: the mean, the standard deviation and the inefficiency factor.
POSTERIOR = {
    "phi": (0.9511, 0.0185, 9.3),
    "sigma": (0.1343, 0.0262, 13.0),
    "rho": (-0.3617, 0.1265, 6.8),
    "beta": (1.2056, 0.0573, 2.7),
}
LOG_WEIGHT_SD = 0.34
EVIDENCE = {BASIC: -2038.95, Model("t"): -2038.21, LEVERAGE: -2036.71, Model("t", leverage=True): -2036.59}
SAMPLERS = ("single_move", "multi_move", "mixture", "marginal")


def reproduce(study: Study) -> None:
    sample = study.sample(FILES[0])
    wanted = [(model, sampler) for model in EVIDENCE for sampler in ("mixture", "marginal")]
    fits = study.fit_all(
        {
            (model, sampler): (sample, model, {"sampler": sampler, "priors": _priors(model)})
            for model, sampler in [*wanted, *((BASIC, sampler) for sampler in SAMPLERS)]
        }
    )
    found = fits[LEVERAGE, "mixture"]
    draws, factors = found.draws | derived_values(Model(), found.draws), _inefficiencies(found)
    rows = [
        [name, beside(mean, draws[name].mean()), beside(sd, draws[name].std()), beside(factor, factors[name], ".1f")]
        for name, (mean, sd, factor) in POSTERIOR.items()
    ]
    rows.append(["Log weights", "", beside(LOG_WEIGHT_SD, found.details.figures["log_weight_sd"].estimate, ".2f"), ""])
    print_table("With leverage, TOPIX / Nikkei by `mixture`", ["", "Mean", "sd", "Inefficiency"], rows)

    rows, basic = [], fits[BASIC, "marginal"].log_marginal_likelihood.value
    for model, printed in EVIDENCE.items():
        grid, figures = fits[model, "marginal"].log_marginal_likelihood, fits[model, "mixture"].details.figures
        routes = Estimate(grid.value, mcse=grid.se), figures["chib"], figures["gelfand_dey"]
        gain = beside(f"{printed - EVIDENCE[BASIC]:.2f}", grid.value - basic, ".2f")
        rows.append([model.label, str(printed), *(f"{each.estimate:.2f} ± {each.mcse:.2f}" for each in routes), gain])
    header = ["Model", "TOPIX", "Nikkei: default", "Chib", "Gelfand-Dey", "Gain over normal"]
    print_table("Log marginal likelihoods", header, rows)

    rows, names = [], ("phi", "sigma", "beta")
    for sampler in SAMPLERS:
        found = fits[BASIC, sampler]
        factors, least = _inefficiencies(found), min(each.ess for each in found.parameters.values())
        rows.append([f"`{sampler}`", *(f"{factors[name]:.1f}" for name in names), f"{least / found.cpu_seconds:.0f}"])
    print_table("Inefficiency factors, without leverage", ["Sampler", *names, "Least ESS / CPU s"], rows)


def _priors(model: Model) -> dict[str, dict[str, object]]:
    return LEVEL_PRIOR | (DF_PRIOR if model.errors == "t" else {})


def _inefficiencies(found: Fit) -> dict[str, float]:
    draws = found.draws | {"beta": derived_values(Model(), found.draws)["beta"]}
    return {name: each.size / diagnose(each).mean_ess for name, each in draws.items()}
