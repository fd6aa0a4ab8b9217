"""The results of jobs. A field is declared again only where it holds one of the classes that gain behaviour here."""

from typing import Any

from volserve.client.generated import answers
from volserve.client.generated.answers import (
    BacktestResult,
    Baseline,
    Change,
    Coverage,
    Described,
    Details,
    Difference,
    Estimate,
    Evidence,
    FitResult,
    MarginalLikelihood,
    Move,
    NamedTest,
    Outcome,
    Refit,
    RiskFigure,
    SavageDickeyRatio,
    Scorecard,
)
from volserve.client.generated.model_parts import DEFAULT_PROCESS, MEASUREMENTS
from volserve.client.records import flat, listed

__all__ = [
    "BacktestResult",
    "Baseline",
    "Change",
    "ComparedModel",
    "ComparisonResult",
    "Coverage",
    "Described",
    "Details",
    "Difference",
    "Estimate",
    "Evidence",
    "Figures",
    "FitResult",
    "MarginalLikelihood",
    "Model",
    "Move",
    "NamedTest",
    "Outcome",
    "Refit",
    "RiskFigure",
    "RunResult",
    "RunRow",
    "SavageDickeyRatio",
    "Scorecard",
]

# Any other process goes by its name.
_PROCESS_WORDS = {"two_factor": "two factors", "switching": "two regimes"}


class Model(answers.Model):
    def __str__(self) -> str:
        of_mean = [*self.regressors, *["the variance"] * self.in_mean]
        process = _PROCESS_WORDS.get(self.volatility, self.volatility.replace("_", " "))
        parts = {
            "leverage": self.leverage,
            process: self.volatility != DEFAULT_PROCESS,
            "an intercept": self.mean == "estimated",
            f"{', '.join(of_mean)} in the mean": of_mean,
            f"ARMA({self.ar}, {self.ma}) errors": self.ar or self.ma,
            f"{', '.join(self.volatility_regressors)} in the volatility": self.volatility_regressors,
            f"{', '.join(self.calendar)} in the calendar": self.calendar,
        }
        for each in MEASUREMENTS:
            choice = getattr(self, each.name)
            parts[f"{choice} {each.label}" if isinstance(choice, str) else each.label] = choice
        words = listed([part for part, is_present in parts.items() if is_present])
        return self.errors + f" with {words}" * bool(words) + ", zero mean" * (self.mean == "zero")


class ComparedModel(answers.ComparedModel):
    model: Model


class ComparisonResult(answers.ComparisonResult):
    models: list[ComparedModel]  # type: ignore[assignment]


class Figures(answers.Figures):
    model: Model | None = None

    def _cells(self) -> dict[str, Any]:
        moves = {f"{name}_change": getattr(dict(self)["change"], name, None) for name in ("volatility", "var", "es")}
        own = flat(self.model_dump(exclude={"model", "change", "risk", "parameters"}))
        return own | moves | {"model": self.model and str(self.model)}


class RunRow(Figures, answers.RunRow):
    def _cells(self) -> dict[str, Any]:
        asked = {f"{n}_{each.level}_{each.horizon}": getattr(each, n) for each in self.risk for n in ("var", "es")}
        return super()._cells() | asked


class RunResult(answers.RunResult):
    rows: list[RunRow] | None = None  # type: ignore[assignment]
