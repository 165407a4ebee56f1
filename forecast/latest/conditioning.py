"""Bayes' rule on draws, by Matheron's rule. No draw is dropped and none is repeated.

If y are values with standard normal errors e, and h(i) is what draw i expects of them, then

    x(i) + Cov(x, h) [Cov(h, h) + I]⁻¹ (y - h(i) - e(i))

is a draw of any quantity x given y. It is exact where x and h are jointly normal. The covariances
are those of the draws, so a surprise lasts as long as it does in the model.
"""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array


@dataclass(frozen=True)
class Update:
    """What moves any quantity of the same draws.

    Attributes:
        departures: Of what each draw expects from the mean of all, (draw, value).
        surprises: Each draw's, times the inverse of their covariance, (draw, value).
    """

    departures: Array
    surprises: Array

    def shift(self, draws: Array) -> Array:
        """What to add to a quantity's draws, (draw, ...)."""
        covariance = np.tensordot(self.departures, draws, axes=(0, 0)) / (len(draws) - 1)
        return np.tensordot(self.surprises, covariance, axes=1)


def condition(expected: Array, values: Array, rng: np.random.Generator) -> Update:
    """The update of draws that expect (draw, value), when `values` are seen."""
    departures = expected - expected.mean(axis=0)
    errors = rng.standard_normal(expected.shape)
    surprises = values - expected - (errors - errors.mean(axis=0))
    covariance = departures.T @ departures / (len(expected) - 1) + np.eye(len(values))
    return Update(departures, np.linalg.solve(covariance, surprises.T).T)
