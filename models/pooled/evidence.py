"""What the pooled model observes: each recent year's change, beside what the reference expected."""

import xarray as xr

from forecast.data import FertilityData
from forecast.models.course.start import start_of
from forecast.models.model import Evidence, Specification
from forecast.models.reference.course import at_level, expected_changes, given_tfr
from forecast.models.reference.errors import VOLATILITY_YEARS
from forecast.models.reference.history import GROUPS, log_rate, log_tfr
from forecast.models.reference.terms import terms_of


def prepare(data: FertilityData, specification: Specification) -> Evidence:
    """Forecast each of the last years from the one before it, with the reference."""
    start = start_of(data)
    learnt, history = specification.reference.parameters, start.history
    before = history.recent[:-1, 0]
    expected = expected_changes(learnt, terms_of(history), history.recent[:, 0])[:-1, 0]
    tfr_change = log_tfr(history.rates[1:]) - log_tfr(before)
    moved = given_tfr(tfr_change - expected[:, 0], history.rates[1:])
    usual = at_level(learnt["yearly_surprise"], log_tfr(before))
    noise = history.noise[1:] + history.noise[:-1] / 2

    total, by_group = ("year", "measure"), ("year", "age_group")
    inputs = xr.Dataset(
        {
            "tfr_change": (total, tfr_change[:, None]),
            "tfr_expected": (total, expected[:, :1]),
            "tfr_usual": (total, usual[:, :1]),
            "tfr_noise": (total, noise[:, :1]),
            "rate_change": (by_group, log_rate(history.rates[1:]) - log_rate(before)),
            "rate_expected": (by_group, expected[:, 1:] + moved),
            "rate_usual": (by_group, usual[:, 1:]),
            "rate_noise": (by_group, noise[:, 1:]),
        },
        {"year": data.years[1:], "measure": ["TFR"], "age_group": list(GROUPS)},
    )
    # A group that the data do not have in full follows its neighbours, and is no evidence.
    whole = [group for group in GROUPS if {int(group[:2]), int(group[3:])} <= set(data.ages)]
    inputs = inputs.isel(year=slice(-VOLATILITY_YEARS, None)).sel(age_group=whole)
    return Evidence(inputs, specification, start)
