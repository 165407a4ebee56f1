"""Bayes' rule on draws, by Matheron's rule. No draw is dropped and none is repeated.

Let y be values with uncorrelated errors of variance 1, and y(i) those that draw i would have given,
errors and all. With G the slopes of any quantity x on the y(i), and r(i) the residuals,

    mean of x + G (y - mean of y(i)) + r(i)

is a draw of x given y, exactly so where they are jointly normal. The slopes are those of the
draws, so a surprise lasts as long as it does in the model.

Under heavy tails, a draw with unusual y(i) also has large residuals. So each r(i) is multiplied by
[(ν + d(y)) / (ν + d(y(i)))] ** p, where d is the squared Mahalanobis distance from the mean. The
power p is learnt from the draws for each quantity: it is 0 for a normal, and 1/2 for a Student-t.
"""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio

_FREEDOM = 3.0  # ν, which is exact for a Student-t with two more degrees of freedom


@dataclass(frozen=True)
class Update:
    """What moves any quantity of the same draws.

    Attributes:
        weights: Give a quantity's slopes from its draws, (value, draw).
        own: The values that each draw would have given, less their mean, (draw, value).
        seen: The real values, less the same mean, (value,).
        unusual: The log of ν + d for each draw, less that for the real values, (draw,).
    """

    weights: Array
    own: Array
    seen: Array
    unusual: Array

    def shift(self, draws: Array) -> Array:
        """What to add to a quantity's draws, (draw, ...)."""
        centred = draws.reshape(len(draws), -1).astype(float)
        centred -= centred.mean(axis=0)
        slopes = self.weights @ centred
        residuals = centred - self.own @ slopes
        residuals *= np.exp(-np.outer(self.unusual, self._powers(np.abs(residuals))))
        moved = self.seen @ slopes + residuals - residuals.mean(axis=0)
        return (moved - centred).reshape(draws.shape)

    def _powers(self, sizes: Array) -> Array:
        """How the residuals' sizes grow with ν + d, shrunk to 0 where that may be chance."""
        unusual = self.unusual - self.unusual.mean()
        relative = ratio(sizes, sizes.mean(axis=0), 1.0)
        power = np.maximum(unusual @ relative / (unusual @ unusual), 0)
        chance = relative.var(axis=0) / (unusual @ unusual)
        return np.minimum(ratio(power**3, power**2 + chance), 0.5)


def condition(expected: Array, errors: Array, values: Array) -> Update:
    """The update of draws that expect (draw, value) and meet `errors`, when `values` are seen."""
    departures, seen = expected - expected.mean(axis=0), values - expected.mean(axis=0)
    own, count = departures + errors - errors.mean(axis=0), len(expected) - 1
    precision = np.linalg.inv(departures.T @ departures / count + np.eye(len(values)))
    distances = ((own @ precision) * own).sum(axis=1)
    furthest = np.minimum(seen @ precision @ seen, distances.max())  # the draws know no further
    unusual = np.log((_FREEDOM + distances) / (_FREEDOM + furthest))
    return Update(precision @ departures.T / count, own, seen, unusual)
