"""What the cohort model observes: implied ratios, first-birth probabilities and yearly errors."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.demography.parity import parity_history
from forecast.errors import InputError
from forecast.models.cohort.cohorts import Cohorts, by_cohort
from forecast.models.cohort.completion import Completion, complete, leaning
from forecast.models.cohort.ratios import YOUNGEST, RatioEvidence, ratio_evidence, to_log_odds
from forecast.models.cohort.shapes import own_tables
from forecast.models.future.expected import expected_rates
from forecast.models.future.jump_off import JumpOff, jump_off
from forecast.models.model import Evidence, Specification
from forecast.projection.martinelle import first_birth_probability
from forecast.projection.martinelle_tables import MartinelleTables

ERROR_YEARS, FIRST_BIRTH_YEARS = 30, 10
# The relative ages at which the first-birth probability is rising, and at which it has levelled.
RISING, LEVEL = (0.03, 0.6), (0.83, 0.97)


@dataclass(frozen=True)
class Start:
    """What the cohort model's future needs beside its parameters.

    Attributes:
        cohorts: The data by cohort.
        tables: The population's own shapes.
        completion: The cohorts at today's pace.
        ratios: What that says about their final ratios.
        jump_off: The last year, smoothed.
        slope: The first-birth probability's recent slope.
        ceiling: Its recent level.
        future_drift: The least and the most drift of future cohorts' ratios, by parity.
    """

    cohorts: Cohorts
    tables: MartinelleTables
    completion: Completion
    ratios: RatioEvidence
    jump_off: JumpOff
    slope: float
    ceiling: float
    future_drift: tuple[Array, Array]

    @property
    def achieved(self) -> Array:
        """Births per woman so far, on the scale of the final ratios, (cohort, order)."""
        return self.cohorts.rates.sum(axis=1) / self.completion.excess


def unsuitable(data: FertilityData) -> str:
    """Why the cohort model cannot describe the data, if it cannot."""
    if not data.has_orders:
        return "The cohort model follows women from birth to birth, so it needs birth order."
    return ""


def prepare(data: FertilityData, specification: Specification) -> Evidence:
    """Complete the cohorts with the population's own shapes, and summarise how that fits."""
    cohorts, tables, completion = _completed(data, specification)
    last = jump_off(data, parity_history(data))
    ratios = ratio_evidence(cohorts, completion, last.level_error, specification.assumed)
    first, first_noise = _first_births(cohorts, completion, min(FIRST_BIRTH_YEARS, len(data.years)))
    errors, error_noise = _errors(cohorts, completion, min(ERROR_YEARS + 1, len(data.years)))
    contrasts = np.einsum("pij,pj->ip", ratios.contrasts, ratios.implied[:, ratios.used])

    by_contrast, recent, by_year = (
        ("contrast", "parity"),
        ("recent_year", "feature"),
        ("year", "order"),
    )
    inputs = xr.Dataset(
        {
            "ratio_contrast": (by_contrast, contrasts),
            "contrast_level": (by_contrast, ratios.contrasts.sum(axis=-1).T),
            "contrast_walk": (by_contrast, ratios.walk_variance.T),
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
    slope, ceiling = np.exp(np.average(first, weights=1 / (0.01 + first_noise), axis=0))
    mean, sd = specification.priors["ratio_drift"].normal(len(data.orders))
    least, most = (
        np.exp(mean + sd * ndtri(q)) for q in (specification.assumed["drift_floor"], 0.975)
    )
    drift = least, most
    start = Start(cohorts, tables, completion, ratios, last, slope, min(ceiling, 0.9), drift)
    return Evidence(inputs, specification, start)


def observed_and_predicted(
    data: FertilityData, specification: Specification, cohort: int
) -> xr.Dataset:
    """A cohort's `observed` rates by (age, order), beside those `predicted` by equation 1.

    Each order is predicted from the one before, with the population's own shapes and the cohort's
    ratios at today's pace. First births are not predicted. Ages outside the data are NaN.
    """
    cohorts, _, completion = _completed(data, specification)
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


def _completed(
    data: FertilityData, specification: Specification
) -> tuple[Cohorts, MartinelleTables, Completion]:
    cohorts = by_cohort(data)
    prior, persistence = specification.tables, specification.assumed["completion_trend_persistence"]
    tables = own_tables(cohorts, complete(cohorts, prior, persistence).rates, prior)
    return cohorts, tables, _leaning(data, cohorts, tables, specification)


def _leaning(
    data: FertilityData, cohorts: Cohorts, tables: MartinelleTables, specification: Specification
) -> Completion:
    assumed = specification.assumed
    own = complete(cohorts, tables, assumed["completion_trend_persistence"])
    expected = expected_rates(data, specification.reference, int(cohorts.ahead.max()))
    return leaning(own, cohorts, tables, expected, assumed["reference_weight"])


def youngest_ratios(data: FertilityData, specification: Specification) -> Array:
    """The log odds of the ratios that the youngest fitted cohort is heading for, (parity,)."""
    cohorts = by_cohort(data)
    completion = _leaning(data, cohorts, specification.tables, specification)
    row = cohorts.year - max(YOUNGEST, data.ages[0]) - cohorts.born[0]
    return to_log_odds(completion.possible_ratios[row])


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


def _errors(cohorts: Cohorts, completion: Completion, years: int) -> tuple[Array, Array]:
    """Each year's log error of equation 1 in second and third births, and its sampling variance."""
    predicted = completion.basis * completion.ratios[:, None]
    births, expected = (
        cohorts.by_year(rates * cohorts.women[..., None], years).sum(axis=1)[:, 1:3] + 1
        for rates in (cohorts.rates, predicted)
    )
    errors = np.log(births / expected)
    return errors - errors.mean(axis=0), 1 / expected
