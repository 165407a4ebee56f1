"""References as they could have been learnt at each jump-off, from nothing later."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.limits import ADVISED_YEARS
from forecast.models.reference.learning import MIN_POPULATIONS, learn
from forecast.models.reference.people.learning import can_teach
from forecast.models.reference.reference import Reference
from forecast.parallel.batch import Outcome, Task
from forecast.people import PeopleData


def teachers(
    tested: Mapping[str, FertilityData | InputError],
    further: Mapping[str, FertilityData | InputError],
) -> dict[str, FertilityData]:
    """The populations to learn from, in the order of their names, so that no other order counts.

    One that is both tested and among the further ones counts once, as it is tested.
    """
    readable = {title: one for title, one in tested.items() if isinstance(one, FertilityData)}
    for title, one in further.items():
        if isinstance(one, InputError):
            raise one
        readable.setdefault(title, one)
    if len(readable) < MIN_POPULATIONS:
        raise InputError(
            "backtest in real time",
            f"a reference needs {MIN_POPULATIONS} populations or more, and has {len(readable)}",
            "Give further ones with --learn-from, or learn_from= in Python: 20 or more if you can.",
        )
    return dict(sorted(readable.items()))


def known_in(year: int, populations: Mapping[str, FertilityData]) -> dict[str, FertilityData]:
    """Each population up to a year, if by then it had enough years and ages to learn from."""
    return {
        title: data.until(last)
        for title, data in populations.items()
        if (last := min(year, data.years[-1])) - data.years[0] + 1 >= ADVISED_YEARS
        and data.ages[0] <= 20
        and data.ages[-1] >= 39
    }


def counted_by(year: int, people: Mapping[str, PeopleData]) -> dict[str, PeopleData]:
    """Each population's people as known at the end of a year, if they were enough to learn from."""
    started = {name: one for name, one in people.items() if one.population["year"][0] <= year}
    known = {name: started[name].until(year) for name in sorted(started)}
    return {name: one for name, one in known.items() if can_teach(one)}


def references_for(
    years: Iterable[int],
    populations: Mapping[str, FertilityData],
    run: Callable[[Mapping[str, Task]], Mapping[str, Outcome]],
    people: Mapping[str, PeopleData] | None = None,
) -> tuple[dict[int, Reference], dict[int, str]]:
    """The reference of each year, and why the other years have none. Each is a task for `run`."""
    names = {year: f"Reference for {year}" for year in sorted(set(years))}
    outcomes = run(
        {
            name: Task(
                learn_as_json,
                (known_in(year, populations), None if people is None else counted_by(year, people)),
            )
            for year, name in names.items()
        }
    )
    references, failures = {}, {}
    for year, name in names.items():
        if error := outcomes[name].error:
            failures[year] = (
                f"No reference can be learnt from the populations that had {ADVISED_YEARS} years "
                f"of data by {year}: {error}"
            )
        else:
            references[year] = _from_json(outcomes[name].value)
    return references, failures


def learn_as_json(
    populations: Mapping[str, FertilityData], people: Mapping[str, PeopleData] | None = None
) -> dict[str, Any]:
    """A reference to its last digit, in a form that needs no disk shared with the workers."""
    learnt = learn(populations, people=people).parameters
    variables = {
        name: (one.dims, one.values.tolist(), one.dtype.str)
        for name, one in learnt.variables.items()
    }
    return {"variables": variables, "attributes": learnt.attrs}


def _from_json(learnt: Mapping[str, Any]) -> Reference:
    variables = {
        name: (dims, np.array(values, dtype))
        for name, (dims, values, dtype) in learnt["variables"].items()
    }
    return Reference(xr.Dataset(variables, attrs=learnt["attributes"]))
