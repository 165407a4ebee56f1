"""All that the draws of one population have in common."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from forecast.arrays import Array, ratio, single
from forecast.models.course import ratios
from forecast.models.course.expected import Expected, expected_of
from forecast.models.course.paths import Paths, paths_of
from forecast.models.course.start import Start
from forecast.models.future.span import share_realised
from forecast.models.model import Specification, Values
from forecast.models.parameters import Prior, from_link
from forecast.models.reference.parities import with_parities
from forecast.models.reference.reference import Reference
from forecast.projection.kohler_ortega import moved_schedules

_TRIALS = 200  # draws that tell how sure the course is of the youngest cohort's ratios


@dataclass(frozen=True)
class Outlook:
    """A population's start and expected course, with what the fit was given.

    `youngest_ratios` is the mean and standard deviation of the log odds that the youngest cohort
    ends at. It is what the data and the reference say of them, under the priors of the paths.
    """

    start: Start
    expected: Expected
    specification: Specification
    youngest_ratios: tuple[Array, Array]

    def paths(self, values: Values, rng: np.random.Generator | None) -> Paths:
        """`paths_of` a block of draws."""
        return paths_of(values, self.start, self.expected, self.specification, rng)

    def with_medians(self, values: Values, count: int) -> dict[str, Array]:
        """The draws, with each parameter that they lack at the middle of its prior."""
        parities = len(self.start.birth_shares)
        return {
            name: np.tile(prior.median(parities), (count, 1))
            for name, prior in self.specification.beliefs.items()
        } | dict(values)

    def intensities(
        self, values: Values, paths: Paths, held: Array | None = None
    ) -> tuple[Array, Array]:
        """Kohler and Ortega's, (draw, year, age, parity): the expected schedules, moved as far as
        the paths depart from theirs.

        Beside them comes the share of each year's births that the limit on late births has moved.
        `held`, (parity,), is the first year in which γ is taken at somebody's word. From then on
        the schedule changes only by the paths, and meets no limit.
        """
        expected, (years, parities) = self.expected, self.expected.quantum.shape
        held = np.full(parities, years) if held is None else held
        row, parity = np.minimum(np.arange(1, years + 1)[:, None], held), np.arange(parities)
        usual = (expected.trends + expected.swings) * (np.arange(years)[:, None] < held)[:, None]
        apart = np.cumsum(paths.trends + paths.swings - usual, axis=1)
        arguments = (
            np.swapaxes(expected.adjusted[row, :, parity], 1, 2),
            expected.mean_age[row, parity],
            *np.moveaxis(apart, 2, 0),
            *np.moveaxis(paths.trends, 2, 0),
            paths.quantum,
        )
        intensities = moved_schedules(self.start.ages, *map(single, arguments))
        by_parity = np.swapaxes(intensities, -1, -2)
        by_age = single(paths.by_age)
        rates = np.einsum("ntpa,tap->nta", by_parity, single(expected.exposed)) * by_age
        room = single(self.start.rates), self.start.ages, values["tempo_late_rise"]
        allowed = share_realised(rates, *room)
        if (first := held.min()) < years:
            allowed[:, first:] = allowed[:, [first - 1]] if first else 1
        # The births that fecundity does not allow are had earlier.
        kept = ratio((rates * allowed).sum(axis=-1), rates.sum(axis=-1), 1)
        by_parity *= (by_age * allowed / single(kept)[..., None])[:, :, None]
        return intensities, 1 - kept


@lru_cache(maxsize=8)
def outlook_of(start: Start, specification: Specification, years: int) -> Outlook:
    """For at least so many years, and for long enough to see the youngest cohort through."""
    long_run = float(specification.beliefs["tfr_long_run"].median(1))
    expected = _expected(start, specification.reference, long_run, max(years, len(start.ages)))
    outlook = Outlook(start, expected, specification, (np.zeros(1), np.ones(1)))
    if len(start.birth_shares) == 1:
        return outlook
    youngest = outlook_of(start, specification, 0).youngest_ratios if years else None
    return replace(outlook, youngest_ratios=youngest or _youngest_ratios(outlook))


@lru_cache(maxsize=4)
def _expected(start: Start, reference: Reference, long_run: float, years: int) -> Expected:
    return expected_of(start, with_parities(reference.parameters), long_run, years)


def _youngest_ratios(outlook: Outlook) -> tuple[Array, Array]:
    start, values = outlook.start, outlook.with_medians({}, _TRIALS)
    values["tfr_long_run"] = _evenly(outlook.specification.beliefs["tfr_long_run"], _TRIALS)
    intensities = outlook.intensities(values, outlook.paths(values, np.random.default_rng(0)))[0]
    born = np.array([ratios.youngest_cohort(start)])
    shares, met = ratios.parities_today(start, born), ratios.by_cohort(start, born, intensities)
    found = ratios.final_log_odds(shares, ratios.births_to_come(shares, met))[:, 0]
    low, middle, high = np.quantile(found, [0.16, 0.5, 0.84], axis=0)
    return middle, np.maximum((high - low) / 2, 0.05)


def _evenly(prior: Prior, count: int) -> Array:
    mean, sd = prior.normal(1)
    return from_link(mean + sd * ndtri((np.arange(count)[:, None] + 0.5) / count), prior.link)
