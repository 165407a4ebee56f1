"""The likelihood of Lutz's binomial logit models, on cells of people and births."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, gammaln, xlogy

from forecast.arrays import Array
from forecast.models.inference.compat import import_pymc


@dataclass(frozen=True)
class LogitLikelihood:
    """births ~ Binomial(exposed, p), with logit p = design × coefficients.

    Weighted counts need not be whole numbers.

    Attributes:
        design: (cell, coefficient).
        exposed: The people in each cell on 1 January, (cell,).
        births: Those of them who had a birth in the year, (cell,).
    """

    design: Array
    exposed: Array
    births: Array

    def _ways(self) -> Array:
        """The log of the binomial coefficient."""
        others = self.exposed - self.births
        return gammaln(self.exposed + 1) - gammaln(self.births + 1) - gammaln(others + 1)

    def pointwise(self, coefficients: Array) -> Array:
        """Each cell's log likelihood, (..., cell), for coefficients with any leading axes."""
        logit = coefficients @ self.design.T
        return self._ways() + self.births * logit - self.exposed * np.logaddexp(0, logit)

    def derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian of the sum of `pointwise`."""
        chance = expit(self.design @ coefficients)
        variance = self.exposed * chance * (1 - chance)
        gradient = self.design.T @ (self.births - self.exposed * chance)
        return gradient, -(self.design.T * variance) @ self.design

    def deviance(self, coefficients: Array) -> float:
        """Twice the log likelihood lost against a model that fits every cell exactly."""
        share, others = self.births / self.exposed, self.exposed - self.births
        exact = self._ways() + xlogy(self.births, share) + xlogy(others, 1 - share)
        return max(0.0, float(2 * (exact - self.pointwise(coefficients)).sum()))

    def observe(self, coefficients: Any) -> None:
        """Add `pointwise` to the PyMC model in context, observed as the births."""
        pm = import_pymc()
        import pytensor.tensor as pt

        def log_likelihood(births: Any, logit: Any) -> Any:
            return self._ways() + births * logit - self.exposed * pt.softplus(logit)

        logit = pt.dot(self.design, coefficients)
        pm.CustomDist("births", logit, logp=log_likelihood, observed=self.births.astype(float))
