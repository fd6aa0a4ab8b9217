"""A filtered state's stored form."""

from volserve.app.store.bundles import Bundle
from volserve.estimation.filters.grid.prediction import StateLaws
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.specification import Model

STATE_BUNDLE = "outlook"
# A model less probable than this would add nothing to a comparison's average but its cost.
LEAST_AVERAGED_PROBABILITY = 1e-6
_MEMORY = "memory_"


def compared_state_bundle(index: int) -> str:
    """A comparison keeps its own copy of each averaged model's state, and so outlives their fits."""
    return f"{STATE_BUNDLE}-{index}"


def state_to_bundle(state: FilteredState) -> Bundle:
    laws = {f"state_{name}": array for name, array in state.laws._asdict().items()}
    memory = {_MEMORY + name: array for name, array in state.memory.items()}
    return Bundle(state.points | laws | memory, {"model": state.model.as_dict()})


def state_from_bundle(bundle: Bundle) -> FilteredState:
    model = Model(**bundle.attributes["model"])
    laws = StateLaws(*(bundle.arrays[f"state_{name}"] for name in StateLaws._fields))
    memory = {name.removeprefix(_MEMORY): array for name, array in bundle.arrays.items() if name.startswith(_MEMORY)}
    return FilteredState(model, {name: bundle.arrays[name] for name in model.parameter_names}, laws, memory=memory)
