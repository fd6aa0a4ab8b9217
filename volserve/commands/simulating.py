"""`volserve simulate`."""

from datetime import UTC, datetime
from typing import Annotated, Any

from typer import Option, Typer, TyperException

from volserve.commands.groups import with_groups
from volserve.commands.options import assignments
from volserve.commands.output import Chart, Output

simulating = Typer()

# Like a stock index's, for daily returns in percent.
_TYPICAL = {"mu": -0.2, "phi": 0.97, "sigma": 0.18, "rho": -0.5, "df": 8.0, "nu": 1.5, "skew": -0.3}
_LONGEST_DATED = 25_000


@simulating.command()
@with_groups
def simulate(
    output: Output,
    chart: Chart,
    length: Annotated[int, Option("--length", "-n", min=1, max=1_000_000, help="The number of returns.")] = 2500,
    errors: Annotated[str, Option(help="The shocks' law: normal, t, ged, skew_normal or skew_ged.")] = "normal",
    leverage: Annotated[bool, Option("--leverage", help="Let returns move the next day's volatility.")] = False,
    parameter: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help=f"By default {', '.join(f'{n}={v:g}' for n, v in _TYPICAL.items())}."),
    ] = None,
    name: Annotated[list[str] | None, Option(help="Make a book, with a column of closes for each name.")] = None,
    seed: Annotated[int | None, Option(min=0, help="The same seed gives the same returns.")] = None,
) -> None:
    """Print simulated daily closes as CSV. Their returns and true volatility are in percent."""
    import numpy as np

    from estimation.errors import InputError
    from estimation.model import Model
    from volserve import library
    from volserve.client.tabular import Columns

    chosen, table = assignments(parameter or [], "--parameter"), Columns()
    if wrong := [each for each, value in chosen.items() if type(value) not in (int, float)]:
        raise TyperException(f"The value of {wrong[0]!r} is no number. Write it like phi=0.98.")
    if name and len({"date", *name}) <= len(name):
        raise TyperException("Each --name must be another, and none may be date.")
    if length <= _LONGEST_DATED:
        days = np.busday_offset([datetime.now(UTC).date()], np.arange(-length, 1), roll="backward")
        table["date"] = days.astype(str).tolist()
    try:
        values = {n: v for n, v in _TYPICAL.items() if n in Model(errors, leverage).parameter_names} | chosen
        for index, heading in enumerate(name or ["close"]):
            found = library.simulate(
                length, values, errors=errors, leverage=leverage, seed=None if seed is None else seed + index
            )
            logs = np.cumsum([0, *found.returns]) / 100
            if np.abs(logs).max() > 500:
                raise InputError("These returns take the price out of range. Lower mu, or the length.")
            table[heading] = _rounded(100 * np.exp(logs))
    except InputError as error:
        raise TyperException(str(error).replace("`parameters`", "--parameter")) from None
    if not name:
        table["return"] = [None, *_rounded(found.returns)]
        table["volatility"] = [None, *_rounded(np.exp(found.log_variance / 2))]
    output.give(None, table, table)
    chart.save(table)


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.10g}") for value in values]
