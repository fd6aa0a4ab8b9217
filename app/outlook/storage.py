"""A filtered state's stored form."""

from volserve.app.jobs.records import JobRecord
from volserve.app.store.bundles import Bundle
from volserve.estimation.filters.grid.prediction import StateLaws
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.specification import Model

STATE_BUNDLE = "outlook"
# A model less probable than this would add nothing to a comparison's average but its cost.
LEAST_AVERAGED_PROBABILITY = 1e-6
_MEMORY, _WEIGHTS = "memory_", "state_weights"


def compared_state_bundle(index: int) -> str:
    """A comparison keeps its own copy of each averaged model's state, and so outlives their fits."""
    return f"{STATE_BUNDLE}-{index}"


def state_to_bundle(state: FilteredState) -> Bundle:
    laws = {f"state_{name}": array for name, array in state.laws._asdict().items()}
    memory = {_MEMORY + name: array for name, array in state.memory.items()}
    weights = {} if state.weights is None else {_WEIGHTS: state.weights}
    return Bundle(state.points | laws | memory | weights, {"model": state.model.as_dict(), "origin": state.origin})


def state_from_bundle(bundle: Bundle, job: JobRecord | None) -> FilteredState:
    """`job` is the one that made it. The first release stored no origin, which was always its last return."""
    model, arrays = Model(**bundle.attributes["model"]), bundle.arrays
    laws = StateLaws(*(arrays[f"state_{name}"] for name in StateLaws._fields))
    memory = {name.removeprefix(_MEMORY): array for name, array in arrays.items() if name.startswith(_MEMORY)}
    origin = bundle.attributes.get("origin") or ((job and job.result) or {})["observations"]
    points = {name: arrays[name] for name in model.parameter_names}
    return FilteredState(model, points, laws, origin, arrays.get(_WEIGHTS), memory)
