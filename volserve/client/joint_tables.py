"""What can be read from a joint fit or a portfolio."""

from typing import Any

from volserve.client.generated import answers
from volserve.client.records import Table, lines_of
from volserve.client.tables import forecast_columns
from volserve.client.tabular import Block, Columns

_TOTALS = (
    "level",
    "horizon",
    "volatility",
    "var",
    "es",
    "var_mcse",
    "es_mcse",
    "standalone_var",
    "diversification_var",
)
_SHOWN = ("position", "tag", "value", "var", "es", "standalone_var")


class JointAnswer(Table, answers.JointAnswer):
    pass


class Covariance(JointAnswer, answers.Covariance):
    """Its table holds the covariances."""

    def columns(self) -> dict[str, list[Any]]:
        return self._square(self.covariance)

    def correlations(self) -> Columns:
        return self._square(self.correlation)

    def _square(self, matrix: list[list[float]]) -> Columns:
        return Columns({"": self.names, **dict(zip(self.names, matrix, strict=True))})


class Factor(JointAnswer, answers.Factor):
    pass


class Scenarios(JointAnswer, answers.Scenarios):
    def columns(self) -> dict[str, list[Any]]:
        return dict(self.returns)


class PortfolioRisk(JointAnswer, answers.PortfolioRisk):
    """Its table holds the totals. `contributions` and `by_tag` say where they come from."""

    def columns(self) -> dict[str, list[Any]]:
        rows = []
        for row in self.rows:
            before = {f"{name}_before": getattr(row.before, name) for name in ("var", "es") if row.before}
            expected = {"catch_up": row.catch_up} if row.catch_up else {}
            rows.append({name: getattr(row, name) for name in _TOTALS} | before | expected)
        return dict(Columns.of(rows))

    def contributions(self) -> Columns:
        """A row for each level, horizon and position."""
        return Columns.of([each for row in self.rows for each in self._parts(row, "position")])

    def by_tag(self) -> Columns:
        """A row for each level, horizon and tag."""
        return Columns.of([each for row in self.rows for each in self._parts(row, "tag")])

    def _parts(self, row: answers.PortfolioRiskRow, part: str) -> list[dict[str, Any]]:
        """The greatest contribution first."""
        found, lead = row.tags if part == "tag" else row.contributions, {"level": row.level, "horizon": row.horizon}
        return [
            lead | {part: name} | ({} if part == "tag" else {"value": self.values[name]}) | found[name].to_dict()
            for name in sorted(found, key=lambda each: -found[each].es)
        ]

    def _blocks(self) -> list[Block]:
        first, money = self.rows[0], f" in {self.currency}" if self.currency else ""
        parts = (Columns.of(self._parts(first, part)) for part in ("tag", "position"))
        return [
            f"Losses{money} after {self.origin or 'the last return'}, with a horizon in {self.period}s:",
            self.columns(),
            f"Contributions at the level {first.level:g} and the horizon {first.horizon}:",
            *({name: each[name] for name in _SHOWN if name in each} for each in parts if each),
            *lines_of(self.warnings),
        ]


class Stress(JointAnswer, answers.Stress):
    def columns(self) -> dict[str, list[Any]]:
        return {"scenario": [row.name for row in self.rows], "profit": [row.profit for row in self.rows]}

    def by_position(self) -> Columns:
        """A row for each scenario and position."""
        return Columns.of(
            [
                {"scenario": row.name, "position": n, "profit": each}
                for row in self.rows
                for n, each in row.profits.items()
            ]
        )

    def _blocks(self) -> list[Block]:
        return [
            f"Profits in {self.currency}, at the prices of {self.origin}:",
            self.columns(),
            *lines_of(self.warnings),
        ]


class PortfolioRows(Table, answers.PortfolioRows):
    def columns(self) -> dict[str, list[Any]]:
        return forecast_columns(self)
