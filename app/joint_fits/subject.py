"""A joint model at the last date of some data: all that a question about the periods ahead starts from."""

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from volserve.app.joint_fits.members import Members
from volserve.app.outlook.warnings import with_a_figure
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.paths import MAX_PATHS
from volserve.estimation.forecast.risk import LEAST_TAIL_PATHS
from volserve.estimation.numerics.allowance import within
from volserve.estimation.portfolio.assumptions import joint_warnings
from volserve.estimation.portfolio.decomposition import FACTOR, process_name
from volserve.estimation.portfolio.joint_model import JointModel
from volserve.estimation.portfolio.risk import Outlook
from volserve.estimation.portfolio.scenarios import PATHS_UNIT
from volserve.estimation.portfolio.state import FilteredPanel, JointState
from volserve.estimation.results import Notice

USUAL_PATHS, USUAL_TAIL_PATHS = 2**16, 200
# Series times paths, which bounds the memory; and that times the periods, which is some tens of seconds.
MOST_VALUES, MOST_STEPS = 2**25, 2_100_000_000
# A series in memory takes about half a megabyte.
_MOST_REMEMBERED_SERIES = 600


@dataclass(frozen=True)
class JointSubject:
    fit_id: str
    seed: int
    members: Members
    state: JointState
    # The fields of `Factor`.
    factor: dict[str, Any]
    warnings: list[Notice]
    # No cached property, whose lock all subjects would share.
    _usual: dict[tuple[int, int], Outlook] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, fit_id: str, seed: int, members: Members, model: JointModel, *more: Notice) -> "JointSubject":
        filtered = FilteredPanel(model, members.panel)
        warnings = [*members.doubts(), *more, *joint_warnings(filtered)]
        return cls(fit_id, seed, members, filtered.last_state, _factor(members, filtered), with_a_figure(warnings))

    def heading(self, more: Iterable[Notice] = ()) -> dict[str, Any]:
        """The fields of `JointAnswer`."""
        described, warnings = self.members.describe(), list(map(vars, with_a_figure([*self.warnings, *more])))
        return {
            "fit_id": self.fit_id,
            "origin": described["last_date"],
            "period": described["period"],
            "warnings": warnings,
        }

    def outlook(self, horizon: int, paths: int) -> Outlook:
        if not (found := self._usual.get((horizon, paths))):
            found = Outlook.of(self.state, horizon, paths, [self.seed])
            if (horizon, paths) == (1, USUAL_PATHS):
                self._usual[horizon, paths] = found
        return found

    def paths(self, asked: int | None, horizons: Sequence[int], level: float = 0.99, instruments: int = 0) -> int:
        """The number of scenarios for a request, within the bounds on memory and time."""
        series = len(self.members.labels)
        most = min(MOST_VALUES // max(series, instruments), MOST_STEPS // (series * sum(horizons)), MAX_PATHS)
        most -= most % PATHS_UNIT
        paths = asked or min(max(USUAL_PATHS, round(USUAL_TAIL_PATHS / (1 - level))), most)
        paths = max(math.ceil(paths / PATHS_UNIT), 1) * PATHS_UNIT
        if paths > most:
            remedy = f"Send `paths` of at most {most:,}" if most else "Ask for fewer horizons at once"
            raise InputError(f"That is too much to simulate for {series} series at these horizons. {remedy}.")
        if (needed := math.ceil(LEAST_TAIL_PATHS / (1 - level))) > paths:
            remedy = f"Send `paths={needed}` or more" if needed <= most else "Ask for a lower one, or a shorter horizon"
            raise InputError(f"Too few scenarios lie beyond the level {level:g}. {remedy}.")
        return paths


@cached(
    LRUCache(_MOST_REMEMBERED_SERIES, lambda subject: len(subject.members.labels)),
    key=lambda version, _: version,
    condition=threading.Condition(),
)
def remembered(version: Hashable, make: Callable[[], JointSubject]) -> JointSubject:
    """`version` must name the fit and each series' version, so that no answer comes from old data."""
    with within(None):
        return make()


def _factor(members: Members, filtered: FilteredPanel) -> dict[str, Any]:
    name, parts, state = process_name(FACTOR), filtered.parts, filtered.last_state
    if parts.loadings is None:
        return {"dates": None if members.dates is None else [], "returns": [], "volatility": [], "loadings": {}}
    track, loadings = parts.tracks[name], parts.loadings[-1][state.sources] * state.multiples
    seen = np.flatnonzero(~track.sample.is_missing)
    return {
        "dates": None if members.dates is None else members.dates[track.rows[seen]],
        "returns": track.sample.returns[seen],
        "volatility": filtered.tracks[name].volatility[track.rows[seen]],
        "loadings": dict(zip(members.labels.values(), loadings.tolist(), strict=True)),
    }
