"""People by age as small whole numbers that pack to half the room in a file, and back.

A cohort's size changes little in a year, and that change differs little between ages and years. So
each number's bits are read as an integer, and differences are taken along the cohort, the ages and
the years. Every bit comes back.
"""

import numpy as np
import xarray as xr

from forecast.arrays import Array

PEOPLE = "by_age"
_STEPS = "by_age_steps"
_SPARE = "spare_bits"  # the lowest bits, which are 0 in every number


def as_steps(people: xr.DataArray) -> xr.Dataset:
    """(chain, draw, year, sex, age) people for a file. In double precision they are kept so."""
    if people.dtype != np.float32:
        return people.to_dataset(name=PEOPLE)
    bits = people.values.view(np.int32)
    used = int(np.bitwise_or.reduce(bits, axis=None))
    spare = max((used & -used).bit_length() - 1, 0)
    steps = np.empty_like(bits)
    for chain, own in enumerate(bits):
        own = own >> spare
        own[:, 1:, :, 1:] -= own[:, :-1, :, :-1]
        own[..., 1:] -= own[..., :-1]
        own[:, 1:] -= own[:, :-1]
        steps[chain] = (own << 1) ^ (own >> 31)  # 0, -1, 1, -2, ... as 0, 1, 2, 3, ...
    return people.copy(data=steps).assign_attrs({_SPARE: spare}).to_dataset(name=_STEPS)


def as_people(stored: xr.Dataset) -> xr.DataArray:
    """What was given to `as_steps`."""
    if PEOPLE in stored:
        return stored[PEOPLE]
    steps = stored[_STEPS]
    bits: Array = np.empty(steps.shape, np.int32)
    for chain, folded in enumerate(steps.values):
        own = (folded.view(np.uint32) >> 1).view(np.int32) ^ -(folded & 1)
        own = own.cumsum(axis=1, dtype=np.int32).cumsum(axis=-1, dtype=np.int32)
        for year in range(1, own.shape[1]):
            own[:, year, :, 1:] += own[:, year - 1, :, :-1]
        bits[chain] = own << int(steps.attrs[_SPARE])
    return xr.DataArray(bits.view(np.float32), steps.coords, steps.dims, name=PEOPLE)
