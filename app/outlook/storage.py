"""An outlook's stored form."""

from volserve.app.store.bundles import Bundle
from volserve.estimation.filters.grid.prediction import StateLaws
from volserve.estimation.forecast.state import Outlook
from volserve.estimation.model.specification import Model

OUTLOOK_BUNDLE = "outlook"
# A model less probable than this would add nothing to a comparison's average but its cost.
LEAST_AVERAGED_PROBABILITY = 1e-6
_MEMORY = "memory_"


def compared_outlook_bundle(index: int) -> str:
    """A comparison keeps its own copy of each averaged model's outlook, and so outlives their fits."""
    return f"{OUTLOOK_BUNDLE}-{index}"


def outlook_to_bundle(outlook: Outlook) -> Bundle:
    state = {f"state_{name}": array for name, array in outlook.state._asdict().items()}
    memory = {_MEMORY + name: array for name, array in outlook.memory.items()}
    return Bundle(outlook.points | state | memory, {"model": outlook.model.as_dict()})


def outlook_from_bundle(bundle: Bundle) -> Outlook:
    model = Model(**bundle.attributes["model"])
    state = StateLaws(*(bundle.arrays[f"state_{name}"] for name in StateLaws._fields))
    memory = {name.removeprefix(_MEMORY): array for name, array in bundle.arrays.items() if name.startswith(_MEMORY)}
    return Outlook(model, {name: bundle.arrays[name] for name in model.parameter_names}, state, memory=memory)
