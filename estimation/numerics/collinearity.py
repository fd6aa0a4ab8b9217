"""Refuses columns that are constant, or that follow from the others."""

from collections.abc import Sequence

import numpy as np

from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats


def check_variation(matrix: Floats, labels: Sequence[str], where: str) -> None:
    """Raise InputError if a column is constant. `where` opens the message, and `labels` name the columns."""
    for label, column in zip(labels, matrix.T, strict=True):
        if column.std() <= 1e-9 * np.abs(column).max():
            raise InputError(f"{where} {label} is constant, so nothing can be estimated from it. Remove it.")


def check_independence(
    matrix: Floats, labels: Sequence[str], where: str, share: float, *, has_constant: bool = True
) -> None:
    """Raise InputError if a regression on the earlier columns leaves less than `share` of a column's deviation."""
    centred = matrix - has_constant * matrix.mean(axis=0)
    factor = np.asarray(np.linalg.qr(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300), mode="r"))
    for k in np.flatnonzero(np.abs(np.diag(factor)) < share)[:1].tolist():
        loads = np.linalg.solve(factor[:k, :k], factor[:k, k])
        others = " and ".join(labels[j] for j in np.flatnonzero(np.abs(loads) > 1e-3).tolist()) or "a constant"
        raise InputError(f"{where} {labels[k]} is collinear with {others}. Remove one of them.")
