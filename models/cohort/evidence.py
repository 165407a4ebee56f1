"""What the cohort model observes: its ratios, first-birth probabilities and yearly errors."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.cohort.cohorts import Cohorts, by_cohort
from forecast.models.cohort.completion import Completion, complete
from forecast.models.cohort.priors import PRIORS
from forecast.models.cohort.shapes import own_tables
from forecast.models.course import ratios
from forecast.models.course.outlook import Outlook, outlook_of
from forecast.models.course.start import Start, start_of
from forecast.models.model import Evidence, Specification, Values
from forecast.models.parameters import Z95
from forecast.models.shocks import DEGREES_OF_FREEDOM
from forecast.projection.martinelle import first_birth_probability
from forecast.projection.martinelle_tables import MartinelleTables

ERROR_YEARS, FIRST_BIRTH_YEARS = 30, 10
# The relative ages at which the first-birth probability is rising, and at which it has levelled.
RISING, LEVEL = (0.03, 0.6), (0.83, 0.97)
# The ages at the jump-off of the cohorts whose ratios tell how much one differs from the next.
DRIFT_AGES = (30, 54)
_ROUGHNESS = 0.005  # of a ratio from cohort to cohort, which rounding and migration make


@dataclass(frozen=True)
class Basis:
    """What the cohort model's future needs beside its parameters.

    Attributes:
        start: The population at its jump-off.
        cohorts: The data by cohort.
        tables: The population's own shapes.
        completion: The cohorts as they are expected to end.
        slope: The first-birth probability's recent slope.
        ceiling: Its recent level.
    """

    start: Start
    cohorts: Cohorts
    tables: MartinelleTables
    completion: Completion
    slope: float
    ceiling: float


def unsuitable(data: FertilityData) -> str:
    """Why the cohort model cannot describe the data, if it cannot."""
    if not data.has_orders:
        return "The cohort model follows women from birth to birth, so it needs birth order."
    return ""


def prepare(data: FertilityData, specification: Specification) -> Evidence:
    """Complete the cohorts with the population's own shapes, and summarise how that fits."""
    outlook, cohorts, tables, completion = _completed(data, specification)
    first, first_noise = _first_births(cohorts, completion, min(FIRST_BIRTH_YEARS, len(data.years)))
    errors, error_noise = _errors(cohorts, completion, min(ERROR_YEARS + 1, len(data.years)))
    mean, spread = outlook.youngest_ratios
    bends, bend_noise = _bends(cohorts, completion, mean)
    contrasts = np.vstack([mean / spread, bends / np.sqrt(bend_noise)])

    by_contrast, recent, by_year = (
        ("contrast", "parity"),
        ("recent_year", "feature"),
        ("year", "order"),
    )
    inputs = xr.Dataset(
        {
            "ratio_contrast": (by_contrast, contrasts),
            "contrast_level": (by_contrast, np.vstack([1 / spread, 0 * bends])),
            "contrast_walk": (by_contrast, np.vstack([0 * spread, 2 / bend_noise])),
            "first_births": (recent, first),
            "first_births_noise": (recent, first_noise),
            "yearly_error": (by_year, errors[1:]),
            "error_noise": (by_year, error_noise[1:] + error_noise[:-1]),
            "error_before": (by_year, errors[:-1]),
        },
        {
            "contrast": np.arange(len(contrasts)),
            "parity": data.orders - 1,
            "recent_year": data.years[-len(first) :],
            "feature": ["slope", "ceiling"],
            "year": data.years[1 - len(errors) :],
            "order": data.orders[1 : 1 + errors.shape[-1]],
        },
    )
    slope, ceiling = _usual_first_births(first, first_noise)
    basis = Basis(outlook.start, cohorts, tables, completion, slope, min(ceiling, 0.9))
    return Evidence(inputs, specification, basis)


def states(values: Values, evidence: Evidence, rng: np.random.Generator) -> xr.Dataset:
    """The ratios that each unfinished cohort is expected to end at, given those of the youngest.

    A cohort shares that one's departure from the course as far as it has births to come.
    """
    basis: Basis = evidence.extras
    cohorts, rates = basis.cohorts, basis.completion.rates
    youngest = ratios.youngest_cohort(basis.start)
    kept = (cohorts.born >= cohorts.year - cohorts.ages[-1]) & (cohorts.born <= youngest)
    totals = rates.sum(axis=1)[kept]
    to_come, log_odds = (
        1 - ratio(cohorts.rates.sum(axis=1)[kept], totals),
        ratios.to_log_odds(totals),
    )
    moved = log_odds + to_come * (logit(values["progression_ratio"]) - log_odds[-1])[:, None]
    return xr.Dataset(
        {"cohort_progression_ratio": (("sample", "cohort", "parity"), expit(moved))},
        {"cohort": cohorts.born[kept], "parity": evidence.inputs["parity"]},
    )


def observed_and_predicted(
    data: FertilityData, specification: Specification, cohort: int
) -> xr.Dataset:
    """A cohort's `observed` rates by (age, order), beside those `predicted` by equation 1.

    Each order is predicted from the one before, with the population's own shapes and the cohort's
    ratios at today's pace. First births are not predicted. Ages outside the data are NaN.
    """
    _, cohorts, _, completion = _completed(data, specification)
    inside = cohorts.born[cohorts.women.any(axis=-1)]
    if cohort not in inside:
        raise InputError(
            f"cohort {cohort}",
            "the model has not seen it",
            f"Choose one from {inside[0]} to {inside[-1]}.",
        )
    row = cohort - cohorts.born[0]
    known = np.where(cohorts.women[row, :, None] > 0, 1, np.nan)
    predicted = known * completion.basis[row] * completion.ratios[row]
    predicted[:, 0] = np.nan
    dims = ("age", "order")
    return xr.Dataset(
        {"observed": (dims, known * cohorts.rates[row]), "predicted": (dims, predicted)},
        {"age": data.ages, "order": data.orders},
    )


def completed(cohorts: Cohorts, outlook: Outlook, tables: MartinelleTables) -> Completion:
    """The cohorts, completed with these shapes beside the expected course."""
    assumed = outlook.specification.assumed
    expected = ratios.by_cohort(outlook.start, cohorts.born, outlook.expected.rates)
    weights = assumed["completion_trend_persistence"], assumed["reference_weight"]
    return complete(cohorts, expected, tables, *weights)


@lru_cache(maxsize=2)
def _completed(
    data: FertilityData, specification: Specification
) -> tuple[Outlook, Cohorts, MartinelleTables, Completion]:
    cohorts, outlook = by_cohort(data), outlook_of(start_of(data), specification, 0)
    tables = specification.tables
    tables = own_tables(cohorts, completed(cohorts, outlook, tables).rates, tables)
    return outlook, cohorts, tables, completed(cohorts, outlook, tables)


def _bends(cohorts: Cohorts, completion: Completion, youngest: Array) -> tuple[Array, Array]:
    """Second differences of successive cohorts' log odds, and their sampling variances.

    Near 1, a few births move log odds far. So they are put as they would be at the `youngest`'s.
    """
    age_now = cohorts.year - cohorts.born
    # A cohort that was past its twenties when the data begin is mostly assumption.
    used = np.maximum.accumulate(cohorts.women[:, cohorts.ages <= 27].any(axis=-1))
    used &= (age_now >= DRIFT_AGES[0]) & (age_now <= DRIFT_AGES[1])
    totals = completion.rates.sum(axis=1)[used]
    log_odds, women = ratios.to_log_odds(totals), cohorts.women.max(axis=-1)[used, None]
    left = expit(-log_odds)
    noise = (_ROUGHNESS**2 + 2 / np.maximum(women * totals, 1)) / left**2
    scale = np.minimum(ratios.sensitivity(youngest) / ratios.sensitivity(log_odds[1:-1]), 1)
    noise = noise[2:] + 4 * noise[1:-1] + noise[:-2]
    return scale * np.diff(log_odds, 2, axis=0), scale**2 * noise


def _first_births(cohorts: Cohorts, completion: Completion, years: int) -> tuple[Array, Array]:
    """Each year's log slope and log level of P(x), (year, 2), and their sampling variances."""
    rates = completion.rates[..., 0]
    probability = first_birth_probability(rates, rates.sum(axis=-1))
    done = ratio(rates.cumsum(axis=-1), rates.sum(axis=-1, keepdims=True))
    features, variances = [], []
    for values, (low, high) in ((np.diff(probability, prepend=0), RISING), (probability, LEVEL)):
        # Weighted by the part of the band that each age covers, so that none is ever empty.
        covered = np.diff(np.clip(done, low, high), prepend=low)
        weight = cohorts.by_year(covered, years)
        mean = ratio((weight * cohorts.by_year(values, years)).sum(axis=1), weight.sum(axis=1))
        births = cohorts.by_year(covered * cohorts.women, years).sum(axis=1)
        features.append(np.log(np.maximum(mean, 0.002)))
        variances.append(1 / (births + 1))
    return np.transpose(features), np.transpose(variances) * [10, 1]


def _usual_first_births(first: Array, noise: Array) -> Array:
    """About where the default priors leave the slope and the ceiling. The course has these."""
    priors = [PRIORS[f"first_birth_{name}"] for name in ("slope", "ceiling")]
    ends = np.log([prior.ranges[0] for prior in priors])
    mean, firmness = ends.mean(axis=1), (2 * Z95 / np.ptp(ends, axis=1)) ** 2
    found, variance = np.median(first, axis=0), PRIORS["first_birth_scatter"].median(1) ** 2 + noise
    for _ in range(5):  # a Student-t weighs the far years less
        apart = ((first - found) ** 2 / variance).sum(axis=1, keepdims=True)
        weight = (DEGREES_OF_FREEDOM + 2) / (DEGREES_OF_FREEDOM + apart) / variance
        found = ((weight * first).sum(axis=0) + firmness * mean) / (weight.sum(axis=0) + firmness)
    return np.exp(found)


def _errors(cohorts: Cohorts, completion: Completion, years: int) -> tuple[Array, Array]:
    """Each year's log error of equation 1 in second and third births, and its sampling variance."""
    predicted = completion.basis * completion.ratios[:, None]
    births, expected = (
        cohorts.by_year(rates * cohorts.women[..., None], years).sum(axis=1)[:, 1:3] + 1
        for rates in (cohorts.rates, predicted)
    )
    errors = np.log(births / expected)
    return errors - errors.mean(axis=0), 1 / expected
