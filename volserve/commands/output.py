"""Where a command's answer goes: words for a reader, JSON or CSV for a script."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, TyperException, echo

from volserve.commands.service import with_flags

if TYPE_CHECKING:
    from volserve.client.records import Notice
    from volserve.client.tabular import Tabular

_CHART_FORMATS = (".png", ".svg", ".pdf")


@dataclass
class Output:
    as_json: Annotated[bool, Option("--json", help="Print JSON, and nothing else.")] = False
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write to this file: CSV, or JSON if it ends in .json.")
    ] = None

    def __post_init__(self) -> None:
        _require_writable(self.output)

    @property
    def wants_json(self) -> bool:
        return self.as_json or (self.output is not None and self.output.suffix.lower() == ".json")

    def give(self, words: object, document: Any, table: "Tabular", doubts: Iterable["Notice"] = ()) -> None:
        """The words hold the doubts already. Without words, the CSV stands in for them."""
        if self.output:
            self.save(document, table)
        elif self.as_json or words is None:
            echo(self._text(document, table), nl=False)
        if words is None or self.as_json:
            report(doubts)
        else:
            echo(with_flags(str(words)))

    def save(self, document: Any, table: "Tabular") -> None:
        if self.output:
            self.output.write_text(self._text(document, table), encoding="utf-8")

    def _text(self, document: Any, table: "Tabular") -> str:
        return json.dumps(_plain(document), indent=2) + "\n" if self.wants_json else table.to_csv()

    def give_table(self, table: "Tabular", empty: str) -> None:
        from volserve.client.tabular import Summary

        self.give(Summary([table.columns()]) if table else empty, table, table)


@dataclass
class Chart:
    plot: Annotated[Path | None, Option(help="Save a chart: .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        if self.plot and self.plot.suffix.lower() not in _CHART_FORMATS:
            raise TyperException(f"The name after --plot must end in one of {', '.join(_CHART_FORMATS)}.")
        _require_writable(self.plot)

    def save(self, subject: Any, future: Any = None, periods: int | None = None) -> None:
        if self.plot:
            from volserve.plots import chart_of

            chart_of(subject, future, periods).savefig(self.plot, dpi=150)


def report(doubts: Iterable["Notice"]) -> None:
    from volserve.client.tabular import printable

    for message in dict.fromkeys(each.message for each in doubts):
        echo(f"Warning: {printable(with_flags(message))}", err=True)


def _plain(document: Any) -> Any:
    if isinstance(document, list):
        return list(map(_plain, document))
    if isinstance(document, dict):
        return {name: _plain(value) for name, value in document.items()}
    return next((getattr(document, name)() for name in ("to_dict", "tolist") if hasattr(document, name)), document)


def _require_writable(path: Path | None) -> None:
    """Before the work, which would otherwise be lost."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise TyperException(f"Cannot write to {path}. Name a file in a directory that exists and may be written.")
