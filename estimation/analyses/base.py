"""What every analysis takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

# Takes the fraction done, and may raise to stop the work.
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Panel:
    """Aligned series with no gaps: a row for each period, oldest first, and a column for each name."""

    names: tuple[str, ...]
    values: Floats
    periods_per_year: float = 1.0

    @property
    def size(self) -> int:
        return len(self.values)

    def of(self, names: Sequence[str]) -> "Panel":
        """The panel of these columns, in this order."""
        return Panel(tuple(names), self.values[:, [self.names.index(name) for name in names]], self.periods_per_year)

    def first(self, rows: int) -> "Panel":
        """The panel of the first so many rows."""
        return Panel(self.names, self.values[:rows], self.periods_per_year)


@dataclass(frozen=True)
class Options:
    """The options of all the analyses, of which each reads a few. None leaves the choice to the analysis."""

    significance: float = 0.05
    lags: int | None = None
    max_lags: int | None = None
    lag_choice: str = "aic"
    deterministic: str | None = None
    max_integration: int | None = None
    steps: int = 20
    unit: str | None = None
    tenors: Sequence[float] | None = None
    maturities: Sequence[float] | None = None
    models: Sequence[str] | None = None
    outside: Sequence[str] = ()
    horizons: Sequence[int] = (1, 5)
    holdout: int | None = None
    season: int | None = None


@dataclass(frozen=True)
class Findings:
    """An analysis's result: one sentence of conclusion, and the numbers behind it."""

    conclusion: str
    # Numbers, and tables as lists of rows, under the names that the API gives them.
    fields: Mapping[str, Any]
    warnings: Sequence[Notice] = field(default_factory=tuple)


@dataclass(frozen=True)
class Analysis:
    """An analysis: how to run it, how to check its input, and which options it reads."""

    run: Callable[[Panel, Options, Progress], Findings]
    # Quick, and raises InputError for whatever `run` could not use.
    check: Callable[[Panel, Options], None]
    # The fields of `Options` that it reads, and `periods_per_year` if it reads that.
    options: tuple[str, ...]


def listed(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def at_level(options: Options) -> str:
    """The opening of a conclusion, such as "At the 5% level"."""
    return f"At the {100 * options.significance:g}% level"
