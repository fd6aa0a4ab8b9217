"""Cappuccio, Lubian and Raggi, Tables 4 to 7"""

import math

import numpy as np

from studies.papers.common import Study, beside, print_table
from volserve.estimation.fitting.result import Fit
from volserve.estimation.model.derived import derived_values
from volserve.estimation.model.specification import Model

LAWS = ("normal", "ged", "skew_normal", "skew_ged")
NAMES = ("phi", "sigma", "beta", "cv2", "nu", "skew")
# Posterior means of those, for each law. A dash stands for a figure that does not apply, or that the table lacks.
MEANS = {
    "dem_daily": (".976 .142 .601 .597 - -", ".983 .115 .611 .547 1.553 -", ".974 .150 .599 .610 - -", ".984 .109 .614 .529 1.553 .026"),
    "dem_weekly": (".962 .185 1.311 .668 - -", ".967 .170 1.319 .665 1.825 -", ".960 .189 1.309 .671 - -.424", ".963 .183 1.314 .678 1.997 -.379"),
    "gbp_daily": (".978 .151 .510 .765 - -", ".990 .094 .527 .607 1.432 -", ".975 .161 .507 .784 - .312", ".988 .106 .521 .645 1.457 .022"),
    "gbp_weekly": (".957 .262 1.191 1.438 - -", ".963 .235 1.211 1.320 1.687 -", ".959 .253 1.197 1.392 - -1.243", ".962 .242 1.206 1.361 1.806 -.876"),
    "jpy_daily": (".927 .287 .615 .831 - -", ".984 .109 .652 .527 1.338 -", ".944 .238 .623 .736 - -1.168", ".985 .104 .652 .510 1.336 -.112"),
    "jpy_weekly": (".953 .283 1.206 1.580 - -", ".983 .153 1.261 1.279 1.409 -", ".962 .247 1.219 1.476 - -1.715", ".985 .141 1.260 1.215 1.323 -.567"),
}  # fmt: skip
# Each is the Bayes factor for the first law against the second.
PAIRS = (
    ("ged", "skew_ged"),
    ("skew_normal", "skew_ged"),
    ("normal", "skew_ged"),
    ("normal", "ged"),
    ("normal", "skew_normal"),
)
FACTORS = {
    "dem_daily": "33.39 0.00 0.00 0.00 4.90",
    "dem_weekly": "4.57 5.09 22.60 4.84 4.12",
    "gbp_daily": "52.95 0.00 0.00 0.00 4.10",
    "gbp_weekly": "1.05 3.45 0.81 0.71 0.15",
    "jpy_daily": "9.52 0.00 0.00 0.00 0.01",
    "jpy_weekly": "0.00 0.00 0.00 0.00 0.00",
}
FILES = [f"cases/{name}.csv" for name in MEANS]
PRIORS = {"mu": {"family": "normal", "mean": 0, "sd": math.sqrt(20)}}
SAMPLERS = {
    "theirs": {"sampler": "single_move", "draws": 50_000, "chains": 1, "options": {"burn_in": 25_000}},
    "default": {"draws": 20_000},
}


def reproduce(study: Study) -> None:
    fits = study.fit_all(
        {
            (name, law, sampler): (study.sample(file), Model(law), options | {"priors": PRIORS})
            for name, file in zip(MEANS, FILES, strict=True)
            for law in LAWS
            for sampler, options in SAMPLERS.items()
        }
    )
    rows = [
        [name, f"`{law}`", *_means(printed, fits[name, law, "theirs"], fits[name, law, "default"])]
        for name, each in MEANS.items()
        for law, printed in zip(LAWS, each, strict=True)
    ]
    header = ["Sample", "Law", *NAMES, "Least ESS", "Gap"]
    print_table("Tables 5 to 7: posterior means (our cv2 is the median), paper / `single_move`", header, rows)

    def factors(name: str) -> list[str]:
        evidence = {law: fits[name, law, "default"].log_marginal_likelihood.value for law in LAWS}
        pairs = zip(FACTORS[name].split(), PAIRS, strict=True)
        return [beside(printed, math.exp(evidence[a] - evidence[b]), ".2f") for printed, (a, b) in pairs]

    header = ["Sample", *(f"`{a}` : `{b}`" for a, b in PAIRS)]
    print_table("Table 4: Bayes factors, paper / default sampler", header, ([name, *factors(name)] for name in FACTORS))


def _means(printed: str, found: Fit, default: Fit) -> list[str]:
    """Then the least ESS, and the largest gap to the default sampler in Monte Carlo errors."""
    means = {name: draws.mean() for name, draws in (found.draws | derived_values(Model(), found.draws)).items()}
    # It has no posterior mean: it grows too fast as phi nears 1.
    means["cv2"] = found.derived["cv2"].estimate
    cells = [
        beside(theirs, means[name]) if name in means else ""
        for name, theirs in zip(NAMES, printed.split(), strict=True)
    ]
    pairs = zip(found.parameters.values(), default.parameters.values(), strict=True)
    gap = max(abs(a.estimate - b.estimate) / np.hypot(a.mcse, b.mcse) for a, b in pairs)
    return [*cells, f"{min(each.ess for each in found.parameters.values()):.0f}", f"{gap:.1f}"]
