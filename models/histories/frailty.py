"""The likelihood of Kravdal's (2002) hazard models, with or without a shared normal factor δ.

A woman with n births, log hazards η₁ … ηₙ at those births and cumulated hazard H has

    L = exp(η₁ + … + ηₙ) ∫ exp(n δ - H exp(δ)) Normal(δ; 0, σ) dδ,

so δ is integrated out of two numbers per woman, by Gauss-Hermite quadrature. Her life is cut into
segments on which the log hazard is a straight line, with value η in the middle and η ± s at the
ends. A segment adds exactly `length × exp(η) sinh(s) / s` to H.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from forecast.arrays import Array
from forecast.models.inference.compat import import_pymc

# Below this |s|, series replace the quotients that rounding would spoil.
FLAT = 1e-3


@dataclass(frozen=True)
class Rows:
    """A sparse design matrix, with the same number of entries in every row.

    Attributes:
        woman: Whose each row is, (row,).
        columns: The spline nodes that each row rests on, (row, entry).
        values: Their multipliers, (row, entry).
    """

    woman: Array
    columns: Array
    values: Array

    def times(self, nodes: Any) -> Any:
        """The product with a vector of node values, in NumPy or PyTensor."""
        picked = nodes[self.columns.ravel()].reshape(self.columns.shape)
        return (picked * self.values).sum(axis=1)

    def matrix(self, values: Array, width: int) -> Any:
        """SciPy's sparse matrix, with other `values` in the same places."""
        starts = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
        return sparse.csr_array(
            (values.ravel(), self.columns.ravel(), starts), shape=(len(values), width)
        )


@dataclass(frozen=True)
class Block:
    """Some thousand women. Working block by block keeps the temporary arrays small.

    Attributes:
        weight: Each woman's weight, (woman,).
        births: The log hazard at each birth.
        middle: The log hazard η in the middle of each segment.
        half_rise: Its rise s from there to the segment's end.
        length: Each segment's length in years, (segment,).
    """

    weight: Array
    births: Rows
    middle: Rows
    half_rise: Rows
    length: Array

    @cached_property
    def count(self) -> Array:
        """Each woman's number of births, n."""
        return np.bincount(self.births.woman, minlength=len(self.weight))

    def per_woman(self, rows: Rows, values: Array) -> Array:
        """The sum of each woman's rows."""
        return np.bincount(rows.woman, values, minlength=len(self.weight))

    def integrals(self, nodes: Array) -> tuple[Array, Array]:
        """Each segment's integrated hazard, and its s."""
        rise = self.half_rise.times(nodes)
        return self.length * np.exp(self.middle.times(nodes)) * _sinh_ratio(rise, np), rise


def _sinh_ratio(rise: Any, library: Any) -> Any:
    """sinh(s) / s, in NumPy or PyTensor."""
    flat = abs(rise) < FLAT
    safe = library.where(flat, 1.0, rise)
    return library.where(flat, 1 + rise**2 / 6, library.sinh(safe) / safe)


def _tilt(rise: Array) -> tuple[Array, Array]:
    """The first two derivatives of log(sinh(s) / s)."""
    flat = np.abs(rise) < FLAT
    safe = np.where(flat, 1.0, rise)
    first = np.where(flat, rise / 3, 1 / np.tanh(safe) - 1 / safe)
    return first, np.where(flat, 1 / 3, 1 - 2 * first / safe - first**2)


@dataclass(frozen=True)
class HazardLikelihood:
    """The weighted likelihood of all women. With a frailty, the last coefficient is log σ.

    Attributes:
        blocks: The women.
        to_nodes: From the other coefficients to the splines' values, (node, coefficient).
        points: The number of quadrature points. With one, δ is 0: the separate models.
    """

    blocks: tuple[Block, ...]
    to_nodes: Array
    points: int = 1

    @cached_property
    def _quadrature(self) -> tuple[Array, Array]:
        """The points and log weights for a standard normal."""
        points, weights = np.polynomial.hermite_e.hermegauss(self.points)
        return points, np.log(weights / weights.sum())

    def _unpack(self, coefficients: Any, library: Any) -> tuple[Any, Any]:
        """The splines' values at their nodes, and δ at each quadrature point."""
        nodes = library.dot(self.to_nodes, coefficients[: self.to_nodes.shape[1]])
        sigma = library.exp(coefficients[-1]) if self.points > 1 else 0.0
        return nodes, sigma * self._quadrature[0]

    def _log_terms(self, count: Any, cumulated: Any, delta: Any, library: Any) -> Any:
        """The logarithms of the quadrature's terms, (woman, point)."""
        given_delta = count[:, None] * delta - cumulated[:, None] * library.exp(delta)
        return given_delta + self._quadrature[1]

    def _integrate(self, block: Block, cumulated: Array, delta: Array) -> tuple[Array, Array]:
        """The log of each woman's integral, and her posterior over the points."""
        terms = self._log_terms(block.count, cumulated, delta, np)
        highest = terms.max(axis=1)
        scaled = np.exp(terms - highest[:, None])
        total = scaled.sum(axis=1)
        return highest + np.log(total), scaled / total[:, None]

    def pointwise(self, coefficients: Array) -> Array:
        """Each woman's weighted log likelihood."""
        nodes, delta = self._unpack(coefficients, np)
        parts = []
        for block in self.blocks:
            cumulated = block.per_woman(block.middle, block.integrals(nodes)[0])
            at_births = block.per_woman(block.births, block.births.times(nodes))
            parts.append(block.weight * (at_births + self._integrate(block, cumulated, delta)[0]))
        return np.concatenate(parts)

    def derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """The exact gradient and Hessian of the sum of `pointwise`."""
        nodes, delta = self._unpack(coefficients, np)
        gradients, hessians = zip(*(self._block(b, nodes, delta) for b in self.blocks), strict=True)
        chain = np.zeros((len(nodes) + 1, len(coefficients)))
        chain[:-1, : self.to_nodes.shape[1]] = self.to_nodes
        chain[-1, -1] = self.points > 1
        return chain.T @ sum(gradients), chain.T @ sum(hessians) @ chain

    def _block(self, block: Block, nodes: Array, delta: Array) -> tuple[Array, Array]:
        """One block's derivatives by the node values and, in the last place, log σ."""
        size, weight, owner = len(nodes), block.weight, block.middle.woman
        integral, rise = block.integrals(nodes)
        cumulated = block.per_woman(block.middle, integral)
        posterior = self._integrate(block, cumulated, delta)[1]
        frailty = np.exp(delta)
        expected = posterior @ frailty

        # `tilted` is the gradient of the log of each segment's integral.
        first, second = _tilt(rise)
        tilted = block.middle.values + first[:, None] * block.half_rise.values
        load = (weight * expected)[owner] * integral
        gradient, hessian = np.zeros(size + 1), np.zeros((size + 1, size + 1))
        at_births = weight[block.births.woman, None] * block.births.values
        gradient[:-1] = np.bincount(block.births.columns.ravel(), at_births.ravel(), size)
        gradient[:-1] -= block.middle.matrix(tilted, size).T @ load
        for values, factor in ((tilted, load), (block.half_rise.values, load * second)):
            matrix = block.middle.matrix(values * np.sqrt(np.abs(factor))[:, None], size)
            hessian[:-1, :-1] -= (matrix.T @ matrix).toarray()
        if self.points == 1:
            return gradient, hessian

        places = owner[:, None] * size + block.middle.columns
        by_nodes = np.bincount(
            places.ravel(), (integral[:, None] * tilted).ravel(), len(weight) * size
        ).reshape(-1, size)  # the gradient of each woman's H
        score = delta * (block.count[:, None] - cumulated[:, None] * frailty)  # by log σ
        mean_score = (posterior * score).sum(axis=1)
        centred = posterior * (score - mean_score[:, None])
        variance = posterior @ frailty**2 - expected**2
        hessian[:-1, :-1] += by_nodes.T @ (by_nodes * (weight * variance)[:, None])
        mixed = posterior @ (frailty * delta) + centred @ frailty
        hessian[-1, :-1] = hessian[:-1, -1] = -(weight * mixed) @ by_nodes
        curvature = mean_score - cumulated * (posterior @ (frailty * delta**2))
        hessian[-1, -1] = weight @ (curvature + (centred * score).sum(axis=1))
        gradient[-1] = weight @ mean_score
        return gradient, hessian

    def observe(self, coefficients: Any) -> None:
        """Add `pointwise` to the PyMC model in context, observed as each woman's births."""
        pm = import_pymc()
        import pytensor.tensor as pt

        def log_likelihood(count: Any, coefficients: Any) -> Any:
            nodes, delta = self._unpack(coefficients.ravel(), pt)
            at_births, cumulated = [], []
            for block in self.blocks:
                integral = pt.exp(block.middle.times(nodes)) * block.length
                integral *= _sinh_ratio(block.half_rise.times(nodes), pt)
                zeros = pt.zeros(len(block.weight))
                cumulated.append(pt.inc_subtensor(zeros[block.middle.woman], integral))
                at_births.append(
                    pt.inc_subtensor(zeros[block.births.woman], block.births.times(nodes))
                )
            terms = self._log_terms(count, pt.concatenate(cumulated), delta, pt)
            weight = np.concatenate([block.weight for block in self.blocks])
            return weight * (pt.concatenate(at_births) + pt.logsumexp(terms, axis=1))

        pm.CustomDist(
            "births",
            coefficients,
            logp=log_likelihood,
            signature="(coefficient)->()",
            observed=np.concatenate([block.count for block in self.blocks]).astype(float),
        )
