"""The figures that limits are held against: the same as /risk gives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from volserve.app.joint_fits.figures import UNTAGGED
from volserve.app.joint_fits.results import PortfolioRiskRow
from volserve.app.limits.uses import unknown_use, use_of
from volserve.estimation.data.returns import ABSOLUTE, UNITS
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS, Exposure, risk

_Limits = Sequence[Mapping[str, Any]]


def money_fault(described: Mapping[str, Any]) -> str | None:
    """Why a series with this `unit` and `unit_assumed` has no losses in money."""
    if described["unit"] == ABSOLUTE:
        return "A limit with a `position` needs returns relative to a price. Set it in the series' own unit."
    if described["unit_assumed"]:
        return "A limit with a `position` needs the unit of the returns. Declare the series' `unit`."
    return None


def series_uses(limits: _Limits, ensemble: Ensemble, described: Mapping[str, Any], seed: int) -> list[dict[str, Any]]:
    def use(limit: Mapping[str, Any]) -> dict[str, Any]:
        money = None if limit["position"] is None else abs(limit["position"])
        if money is not None and (fault := money_fault(described)):
            return unknown_use(limit, fault)
        exposure = Exposure(limit["side"] == "short", 0.0, money, UNITS.get(described["unit"], 1.0))
        [row] = risk(ensemble, [limit["level"]], [limit["horizon"]], exposure, DEFAULT_RISK_PATHS, seed).rows
        return use_of(limit, getattr(row, limit["measure"] if money is None else f"money_{limit['measure']}"))

    return list(map(use, limits))


def portfolio_uses(limits: _Limits, row_at: Callable[[float, int], PortfolioRiskRow]) -> list[dict[str, Any]]:
    """`row_at` gives the risk at a level and a horizon."""

    def use(limit: Mapping[str, Any]) -> dict[str, Any]:
        try:
            row, tag, measure = row_at(limit["level"], limit["horizon"]), limit["tag"], limit["measure"]
        except InputError as error:
            return unknown_use(limit, str(error))
        if tag is None or (tag == UNTAGGED and not row.tags):
            return use_of(limit, getattr(row, measure))
        if tag not in row.tags:
            return unknown_use(limit, f"No position has the tag {tag!r}. Correct the tags, or remove the limit.")
        return use_of(
            limit, getattr(row.tags[tag], f"standalone_{measure}" if limit["basis"] == "standalone" else measure)
        )

    return list(map(use, limits))
