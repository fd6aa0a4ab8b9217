"""Holds a run's row against the last run's, and against the calendar."""

from datetime import date

from volserve.app.runs.results import Change, Flag, RunRow

# One more return moves an estimate by a few hundredths of its standard deviation.
LARGE_PARAMETER_MOVE = 1.0
LARGE_VOLATILITY_RATIO = 1.5
# From a Thursday's close to the Monday after Easter.
DAILY_ALLOWANCE = 4


def change_since(row: RunRow, last: RunRow | None) -> Change | None:
    if last is None or (last.unit, last.side) != (row.unit, row.side):
        return None
    if row.var is None or row.es is None or last.var is None or last.es is None:
        return None
    volatility = row.volatility - last.volatility if row.volatility and last.volatility else None
    return Change(volatility=volatility, var=row.var - last.var, es=row.es - last.es, parameters=_moves(row, last))


def change_flags(row: RunRow, last: RunRow | None) -> list[Flag]:
    """A row whose risk needs future regressors has no `change`, and is flagged all the same."""
    if last is None or last.unit != row.unit or not row.status == last.status == "succeeded":
        return []
    ratio = row.volatility / last.volatility if row.volatility and last.volatility else 1
    found: dict[Flag, bool] = {
        "no_new_data": row.last_date == last.last_date,
        "parameter_move": any(abs(move) > LARGE_PARAMETER_MOVE for move in _moves(row, last).values()),
        "volatility_move": max(ratio, 1 / ratio) > LARGE_VOLATILITY_RATIO,
    }
    return [flag for flag, is_so in found.items() if is_so]


def _moves(row: RunRow, last: RunRow) -> dict[str, float]:
    return {
        name: (now.estimate - then.estimate) / then.sd
        for name, now in row.parameters.items()
        if row.model == last.model
        and (then := last.parameters[name]).sd
        and now.estimate is not None
        and then.estimate is not None
    }


def is_stale(last_date: str | None, periods_per_year: float, today: date, allowance: float | None) -> bool:
    if allowance is None:
        allowance = max(DAILY_ALLOWANCE, 2 * 365.25 / periods_per_year)
    return last_date is not None and (today - date.fromisoformat(last_date[:10])).days > allowance
