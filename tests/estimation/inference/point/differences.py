"""Central differences in the parameters' own scale, where the engine takes them on its search scale."""

import numpy as np


def gradient(function, point, step=1e-4):
    """The first axis runs over the parameters."""
    return np.array([function(point + move) - function(point - move) for move in step * np.eye(len(point))]) / (
        2 * step
    )


def hessian(function, point, step=1e-3):
    return gradient(lambda at: gradient(function, at, step), point, step)
