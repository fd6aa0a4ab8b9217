"""`volserve simulate`."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, Typer, TyperException

from volserve.client.generated.model_parts import INPUTS, MEASUREMENTS
from volserve.commands.groups import with_groups
from volserve.commands.options import ModelParts, assignments
from volserve.commands.output import Chart, Output
from volserve.commands.service import with_flags

if TYPE_CHECKING:
    from volserve.estimation.model.specification import Model

simulating = Typer()

# Like a stock index's, for daily returns in percent.
_TYPICAL = {
    "mu": -0.2,
    "phi": 0.97,
    "sigma": 0.18,
    "rho": -0.5,
    "df": 8.0,
    "nu": 1.5,
    "skew": -0.3,
    "asymmetry": -0.1,
    "phi_fast": 0.6,
    "sigma_fast": 0.35,
    "rho_fast": -0.3,
    "shift": 1.2,
    "stay_low": 0.995,
    "stay_high": 0.98,
    "intercept": 0.03,
    "in_mean": 0.03,
    "ar1": 0.2,
    "ma1": 0.1,
    "b_NAME": 0.2,
    "c_NAME": 0.3,
    "volume_mean": 0.9,
    "volume_sd": 0.15,
    "volume_base": 0.5,
    "rv_bias": -0.2,
    "rv_sd": 0.45,
    "range_bias": -0.5,
    "range_sd": 0.55,
    "range_slope": 0.95,
    "range_on_sign": -0.15,
    "range_on_size": 0.7,
}
_LONGEST_DATED = 25_000
_BESIDE = (*INPUTS, "high_regime")
_HEADINGS = ("date", "close", "return", "volatility", *_BESIDE)


@simulating.command()
@with_groups
def simulate(
    output: Output,
    chart: Chart,
    parts: ModelParts,
    length: Annotated[int, Option("--length", "-n", min=1, max=1_000_000, help="The number of returns.")] = 2500,
    parameter: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help=f"By default {', '.join(f'{n}={v:g}' for n, v in _TYPICAL.items())}; further lags are 0.",
        ),
    ] = None,
    name: Annotated[list[str] | None, Option(help="Make a book, with a column of closes for each name.")] = None,
    seed: Annotated[int | None, Option(min=0, help="The same seed gives the same returns.")] = None,
) -> None:
    """Print simulated daily closes as CSV. Their returns and true volatility are in percent.

    A regressor is drawn from the standard normal law. It gets a column, as a measurement such as --volume does.
    """
    import numpy as np

    from volserve.client.tabular import Columns
    from volserve.estimation.errors import InputError
    from volserve.library import simulating as library

    chosen, table = assignments(parameter or [], "--parameter"), Columns()
    if wrong := [each for each, value in chosen.items() if type(value) not in (int, float)]:
        raise TyperException(f"The value of {wrong[0]!r} is no number. Write it like phi=0.98.")
    if length <= _LONGEST_DATED:
        days = np.busday_offset([datetime.now(UTC).date()], np.arange(-length, 1), roll="backward")
        table["date"] = days.astype(str).tolist()
    try:
        model, keywords = _model_of(parts)
        # A stream of their own, or they would repeat the shocks.
        stream = np.random.default_rng(seed).spawn(1)[0]
        pool = {each: stream.standard_normal(length) for each in model.regressors + model.volatility_regressors}
        _check_together(model, list(pool), name or [], length)
        keywords |= {n: {each: pool[each] for each in getattr(model, n)} for n in keywords if n.endswith("regressors")}
        keywords |= {"dates": table["date"][1:]} if model.calendar else {}
        values = {each: _typical(each) for each in model.parameter_names} | chosen
        for index, heading in enumerate(name or ["close"]):
            found = library.simulate(length, values, seed=None if seed is None else seed + index, **keywords)
            logs = np.cumsum([0, *found.returns]) / 100
            if np.abs(logs).max() > 500:
                raise InputError("These returns take the price out of range. Lower mu, or the length.")
            table[heading] = _rounded(100 * np.exp(logs))
    except InputError as error:
        raise TyperException(with_flags(str(error)).replace("`parameters`", "--parameter")) from None
    closes = Columns(table)
    if not name:
        beside: dict[str, Any] = {"return": found.returns, "volatility": np.exp(found.log_variance / 2)}
        beside |= {each: found.inputs.get(each) for each in INPUTS} | {"high_regime": found.high_regime} | pool
        table |= {heading: [None, *_rounded(column)] for heading, column in beside.items() if column is not None}
    output.give(None, table, table)
    chart.save(closes)


def _model_of(parts: ModelParts) -> tuple["Model", dict[str, Any]]:
    """Also its fields, as the library takes them."""
    from volserve.estimation.model.specification import Model

    fields = parts.given()
    fields |= {each.name: each.laws[0] for each in MEASUREMENTS if each.laws and fields.get(each.name) is True}
    return Model(**fields), fields


def _check_together(model: "Model", regressors: list[str], names: list[str], length: int) -> None:
    if len({"date", *names}) <= len(names):
        raise TyperException("Each --name must be another, and none may be date.")
    if names and (regressors or model.measurements):
        raise TyperException("A book holds only closes. Leave --name out to get regressors or measurements.")
    if taken := [each for each in regressors if each in _HEADINGS]:
        raise TyperException(f"The output has a column {taken[0]} of its own. Give the regressor another name.")
    if model.calendar and length > _LONGEST_DATED:
        raise TyperException(f"--calendar needs dates, which only a --length up to {_LONGEST_DATED:,} has.")


def _typical(parameter: str) -> float:
    return _TYPICAL.get(parameter, _TYPICAL.get(f"{parameter[:2]}NAME", 0.0))


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.10g}") for value in values]
