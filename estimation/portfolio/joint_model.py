"""The joint model: an average of two, each of which ties single SV processes together.

In the first, each series has a process of its own. In the second, a common factor has one, and so has what it leaves of
each series. Within either, the shocks have a Gaussian copula whose correlations move, and the volatilities share their
surprises, so that tails are heavy together. docs/joint-model.md has the equations and the evidence.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.decomposition import FACTOR, decompose, process_name
from volserve.estimation.portfolio.panel import Panel
from volserve.estimation.portfolio.structure import Structure, find_structure
from volserve.estimation.portfolio.volatility import Estimates, estimate


@dataclass(frozen=True)
class JointModel:
    """All that is estimated once. Loadings, correlations and volatilities are filtered from the data."""

    structure: Structure
    # By `process_name`.
    processes: Mapping[str, Estimates]


def fit_joint_model(panel: Panel, executor: Executor, earlier: JointModel | None = None) -> JointModel:
    """With `earlier`, only what that lacks for this panel is estimated."""
    panel.require_overlap()
    structure = find_structure(panel, earlier.structure if earlier else None)
    if earlier and structure == earlier.structure and process_name(FACTOR) in earlier.processes:
        return earlier
    return JointModel(structure, estimate_processes(panel, structure, executor, earlier.processes if earlier else {}))


def estimate_processes(
    panel: Panel, structure: Structure, executor: Executor, known: Mapping[str, Estimates], part: slice = slice(None)
) -> dict[str, Estimates]:
    """This part of the processes, so that several workers can share them. Those that are `known` are kept."""
    tracks = decompose(panel, structure, panel.size).tracks
    names = list(tracks)[part]

    def estimated(name: str) -> Estimates:
        try:
            return estimate(tracks[name].sample, panel.periods_per_year)
        except (EstimationError, InputError) as error:
            label = panel.labels.get(name.partition(":")[2], "the common factor")
            raise EstimationError(f"The volatility of {label!r} cannot be estimated. {error}") from None

    found, lacking = dict(known), [name for name in names if name not in known]
    with executor.stage(1, steps=len(lacking)):
        for name in lacking:
            found[name] = estimated(name)
            executor.advance(1)
    return {name: found[name] for name in names}
