"""What the engine raises. Each message names the cause and the remedy."""


class InputError(ValueError):
    """The data or the options cannot be used as given."""


class EstimationError(RuntimeError):
    """The input was acceptable, but no trustworthy result could be computed from it."""
