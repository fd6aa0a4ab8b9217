"""The kinds of job. The routes, the schemas, the metrics and the workers all learn of them here.

A kind's code is found by its name, because that code imports this file. For `fit`, it is the `router` in
`app/fits/routes.py` and `run_job` in `worker/kinds/fit.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    plural: str
    # The folders of `app/` whose routers are served for it.
    folders: Sequence[str]
    # Whether its request holds a volatility `model`, or several `models`.
    has_models: bool
    # Whether its result's long tables are in the bundle `ROWS_OF_RESULT`, which is read for one job but not for a list.
    has_long_result: bool


KINDS: dict[str, Kind] = {}


def register(
    name: str,
    *,
    plural: str | None = None,
    folders: Sequence[str] | None = None,
    has_models: bool = False,
    has_long_result: bool = False,
) -> str:
    """Returns the name, which is stored with each job and so must never change."""
    plural = plural or f"{name}s"
    KINDS[name] = Kind(plural, [plural] if folders is None else folders, has_models, has_long_result)
    return name


FIT = register("fit", folders=["fits", "diagnostics", "crosschecks"], has_models=True)
COMPARISON = register("comparison", has_models=True)
BACKTEST = register("backtest", has_models=True)
# Its routes are served after those of the schedules, which start it.
RUN = register("run", folders=[], has_long_result=True)
ANALYSIS = register("analysis", plural="analyses", has_long_result=True)
JOINT_FIT = register("joint_fit", has_long_result=True)
# A share of a joint fit's work. It has no routes of its own.
JOINT_PART = register("joint_part", folders=[])
JOINT_BACKTEST = register("joint_backtest", has_long_result=True)
