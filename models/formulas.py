"""What lets one formula serve both NumPy's arrays and PyTensor's tensors."""

from typing import Any

import numpy as np


def namespace(*values: Any) -> Any:
    """`pytensor.tensor` if any of the values is a tensor, and otherwise `numpy`."""
    if all(isinstance(value, np.ndarray | np.generic | float | int) for value in values):
        return np
    import pytensor.tensor as pt

    return pt


def accumulate(left: Any, added: Any) -> Any:
    """x(t) = left × x(t - 1) + added(t), from x = 0.

    `left` is (..., 1, series, parity), and `added` and the result (..., year, series, parity).
    """
    xp = namespace(left, added)
    if xp is np:
        totals = added + np.zeros_like(left)
        for year in range(1, totals.shape[-3]):
            totals[..., year, :, :] += left[..., 0, :, :] * totals[..., year - 1, :, :]
        return totals
    # As a sum of powers it needs no loop, so it runs on any of PyTensor's back ends.
    years = xp.arange(added.shape[0])
    lag = years[:, None] - years
    weights = (left ** years[:, None, None])[abs(lag)] * (lag >= 0)[..., None, None]
    return (weights * added).sum(axis=1)


def year_before(values: Any) -> Any:
    """(..., year, series, parity) values a year earlier, with 0 before the first."""
    xp = namespace(values)
    return xp.concatenate([0 * values[..., :1, :, :], values[..., :-1, :, :]], axis=-3)
