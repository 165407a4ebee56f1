"""The mean and variance of an age schedule."""

import numpy as np

from forecast.arrays import Array, ratio


def moments(age: Array, schedule: Array) -> tuple[Array, Array]:
    """Mean age and variance of a schedule of rates, intensities or table births.

    `age` is exact age (completed age + 0.5), (age,); `schedule` is (..., age, parity). Both results
    are (..., parity), and NaN for a schedule of zeros. Ortega and Kohler (2002), equation 3.
    """
    column = np.asarray(age, dtype=float)[:, None]
    total = schedule.sum(axis=-2)
    mean = ratio((column * schedule).sum(axis=-2), total, np.nan)
    squares = (column - mean[..., None, :]) ** 2
    return mean, ratio((squares * schedule).sum(axis=-2), total, np.nan)


def mean_age_of(rates: Array, ages: Array) -> Array:
    """The mean age at birth of (..., age) rates by completed `ages`; NaN without births."""
    return ratio(rates @ (ages + 0.5), rates.sum(axis=-1), np.nan)
