"""All that the draws of one population have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from forecast.arrays import Array, single
from forecast.models.course import ratios
from forecast.models.course.expected import Expected, adjusted_schedule, expected_of
from forecast.models.course.paths import Paths, paths_of
from forecast.models.course.start import Start
from forecast.models.future.span import share_realised
from forecast.models.model import Specification, Values
from forecast.models.parameters import Prior, from_link
from forecast.projection.kohler_ortega import moved_intensities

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

    def intensities(self, values: Values, paths: Paths, held: Array | None = None) -> Array:
        """Kohler and Ortega's, (draw, year, age, parity), reshaped as the reference expects.

        `held`, (parity,), is the first year in which γ is taken at somebody's word. From then on
        the schedule is reshaped no further, and meets no limit.
        """
        start, last = self.start, self.start.jump_off
        adjusted = adjusted_schedule(start, paths.today[:, 0], paths.today[:, 1])
        (gamma, delta), swings = np.moveaxis(paths.trends, 2, 0), np.moveaxis(paths.swings, 2, 0)
        moves = (single(one) for one in (adjusted, gamma, delta, paths.quantum, *swings))
        plain = np.swapaxes(moved_intensities(start.ages, *moves), -1, -2)
        plain *= single(paths.by_age)[:, :, None]
        reshaping = single(np.swapaxes(self.expected.reshaping, -1, -2))
        room = single(last.intensities.T), start.ages, single(values["tempo_late_rise"])
        factor = share_realised(plain * reshaping, *room)
        factor *= reshaping
        for parity, first in enumerate([] if held is None else held):
            if first < factor.shape[1]:
                factor[:, first:, parity] = factor[:, first - 1, None, parity] if first else 1
        plain *= factor
        return np.swapaxes(plain, -1, -2)



def outlook_of(start: Start, specification: Specification, years: int) -> Outlook:
    """For at least so many years, and for long enough to see the youngest cohort through."""
    long_run = float(specification.beliefs["tfr_long_run"].median(1))
    expected = expected_of(start, specification.learnt, long_run, max(years, len(start.ages)))
    youngest = np.zeros(1), np.ones(1)
    if len(start.birth_shares) > 1:
        short = _first_years(expected, len(start.ages))
        youngest = _youngest_ratios(Outlook(start, short, specification, youngest))
    return Outlook(start, expected, specification, youngest)


def _youngest_ratios(outlook: Outlook) -> tuple[Array, Array]:
    start, values = outlook.start, outlook.with_medians({}, _TRIALS)
    values["tfr_long_run"] = _evenly(outlook.specification.beliefs["tfr_long_run"], _TRIALS)
    intensities = outlook.intensities(values, outlook.paths(values, np.random.default_rng(0)))
    born = np.array([ratios.youngest_cohort(start)])
    shares, met = ratios.parities_today(start, born), ratios.by_cohort(start, born, intensities)
    found = ratios.final_log_odds(shares, ratios.births_to_come(shares, met))[:, 0]
    low, middle, high = np.quantile(found, [0.16, 0.5, 0.84], axis=0)
    return middle, np.maximum((high - low) / 2, 0.05)


def _evenly(prior: Prior, count: int) -> Array:
    mean, sd = prior.normal(1)
    return from_link(mean + sd * ndtri((np.arange(count)[:, None] + 0.5) / count), prior.link)


def _first_years(expected: Expected, years: int) -> Expected:
    def cut(holder: object) -> Mapping[str, Array]:
        return {k: one[:years] for k, one in vars(holder).items() if isinstance(one, np.ndarray)}

    return replace(expected, course=replace(expected.course, **cut(expected.course)), **cut(expected))
