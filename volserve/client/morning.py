"""What needs attention, and a portfolio's figures in brief."""

from typing import Any

from volserve.client.generated import answers
from volserve.client.ledger import limits_table
from volserve.client.records import Rows, Table, lines_of
from volserve.client.tabular import Block, Columns, Summary

_MARKS = {"critical": "CRITICAL", "warning": "Warning ", "notice": "Notice  "}


class PortfolioSummary(Table, answers.PortfolioSummary):
    def columns(self) -> dict[str, list[Any]]:
        return dict(Columns.of([self._cells()]))

    def _cells(self) -> dict[str, Any]:
        change = self.change
        cells: dict[str, Any] = {
            "portfolio": self.name,
            "origin": self.origin,
            "currency": self.currency,
            "var": self.var,
            "es": self.es,
        }
        cells |= {"var_change": change and change.var, **dict((change and change.var_split) or ())}
        uses = [each.use for each in self.limits if each.use is not None]
        return cells | {"realised": self.realised, "limit_use": max(uses, default=None)}

    def _blocks(self) -> list[Block]:
        limits: list[Block] = [limits_table(self.limits)] if self.limits else []
        return [self.columns(), *limits, *filter(None, [self.error]), *lines_of(self.warnings)]


class Morning(Table, answers.Morning):
    """Its table has the items."""

    portfolios: list[PortfolioSummary]  # type: ignore[assignment]

    def columns(self) -> dict[str, list[Any]]:
        return {name: [getattr(each, name) for each in self.items] for name in answers.Concern.model_fields}

    def summary(self, *, notices: bool = False, most: int | None = 10) -> Summary:
        """`most` bounds the lines of each code."""
        book, seen = self.book, dict[tuple[str, str], list[answers.Concern]]()
        counts = {"behind": book.behind, "without figures": book.without_figures}
        others = "".join(f", {count:,} {words}" for words, count in counts.items() if count)
        state = f"{book.up_to_date:,} of {book.series:,} series are up to date{others}."
        blocks: list[Block] = [f"After the close of {self.business_date}: {self.status}. {state}"]
        blocks.append(Rows(self.portfolios).columns() if self.portfolios else "")
        shown = [each for each in self.items if notices or each.severity != "notice"]
        for item in shown:
            seen.setdefault((item.severity, item.code), []).append(item)
        for (severity, code), items in seen.items():
            blocks += [f"{_MARKS[severity]}  {each.name}: {each.message}" for each in items[:most]]
            if most and len(items) > most:
                blocks.append(f"{_MARKS[severity]}  ... and {len(items) - most:,} more of the code {code}.")
        blocks += [] if shown else ["Nothing needs attention."]
        hidden = len(self.items) - len(shown)
        return Summary(blocks + ([f"Notices, which ask for nothing: {hidden:,}."] if hidden else []))

    def __repr__(self) -> str:
        return self.summary().text()

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return self.summary().html()
