"""The rates that a reference expects of a population, for the models that lean on them."""

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.models.future.jump_off import latest_level
from forecast.models.reference.course import at_single_ages, course_of
from forecast.models.reference.history import history_of
from forecast.models.reference.reference import Reference


def expected_rates(data: FertilityData, reference: Reference, horizon: int) -> Array:
    """Of all orders together, in the years after the jump-off, (year, age)."""
    counts = data.births.sum(axis=-1, keepdims=True), data.exposure[..., None]
    today = latest_level(*counts)[1][:, 0]
    course = course_of(reference.parameters, history_of(data), horizon)
    rates = at_single_ages(today, data.ages, course.groups)
    return rates * (today.sum() * np.exp(course.tfr) / rates.sum(axis=-1))[:, None]
