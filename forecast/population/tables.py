"""What a user gives of people, deaths or migrants, as labelled arrays."""

import datetime
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import FilePath
from forecast.people import PeopleData
from forecast.population import death_rates
from forecast.population.results import SEXES
from forecast.projection.cohort_component import death_rates_of
from forecast.reading.loading import is_layout
from forecast.reading.options import Options
from forecast.reading.people import MIGRATION_RATES, PURPOSES, Counts, read_counts
from forecast.reading.tables import facts as f
from forecast.reading.tables.headings import describe
from forecast.years import in_words

Source: TypeAlias = "FilePath | pd.DataFrame | pd.Series | xr.DataArray"
DIMS = ("draw", "year", "sex", "age")


def read_people(*sources: "FilePath | pd.DataFrame", **options: Any) -> PeopleData:
    """Past populations by year, sex and age, with any deaths, life tables and migration.

    Tables are recognised by their content, as in `read`, and may be sheets of one workbook. Ages
    may be in groups. People are taken to be counted on 1 January unless the table or `counted`
    gives another date. Migration may be totals, rates, or arrivals and departures.

    Args:
        *sources: Paths or DataFrames. A column of several populations gives regions.
        **options: Those of `read` that are about tables, and `population`, `name`, `since` and
            `until`. The people of 1 January after `until` are kept.

    Raises:
        InputError: With the place, the cause and the mend.
    """
    chosen = Options.of(options)
    names = [] if chosen.population is None else [str(chosen.population)]
    counts = read_counts(sources, chosen, "people", names)
    with counts.explaining():
        return _past(counts, chosen)


def _past(counts: Counts, chosen: Options) -> PeopleData:
    notes, arrays = list(counts.notes), {}
    for kind, array in counts.arrays.items():
        if "year" not in array.dims or "draw" in array.dims:
            cause = f"the {kind} have draws" if "draw" in array.dims else f"the {kind} have no year"
            raise InputError(
                counts.place, cause, "Give one number for each past year, with a column year."
            )
        years = array["year"].values
        if kind in f.MORTALITY and counts.first_year:
            array = array.assign_coords(year=(years := years.astype(int)))
        arrays[kind] = array.isel(year=[chosen.wants(y, after=kind == f.PEOPLE) for y in years])
    people = _people_of_all_ages(counts.place, arrays.get(f.PEOPLE))
    now = datetime.date.today().year
    last = max(int(a["year"].max()) for a in arrays.values() if a.size)
    if last > now and not counts.simulated:
        cause = f"the figures go on to {last}, which is in the future, so some are projections"
        mend = f"Give the last year that was observed, as in --until {now - 2}."
        raise InputError(counts.place, cause, mend)
    rates, more = past_death_rates(replace(counts, arrays=arrays))
    migrants = arrays.get(f.NET_MIGRATION)
    if migrants is None and (shares := arrays.get(MIGRATION_RATES)) is not None:
        next_year = people.reindex(year=people["year"] + 1).assign_coords(year=people["year"])
        migrants = migrants_at(shares, (people + next_year.fillna(people)) / 2)
        notes.append("Net migrants are their rates times the mean population of the year.")
    deaths = arrays.get(f.DEATHS)
    found = [_finished(one, counts.place) for one in (people, deaths, rates, _from_age_0(migrants))]
    assert found[0] is not None
    return PeopleData(
        found[0],
        *found[1:],
        name=chosen.name or chosen.population or next(iter(counts.names), "Population"),
        notes=(*notes, *more),
        warnings=counts.warnings,
        source=counts.source,
        simulated=counts.simulated,
    )


def as_people(given: Any, **options: Any) -> PeopleData:
    """The people themselves, or `read_people` of one source or a list of them."""
    if isinstance(given, PeopleData):
        return given
    return read_people(*(given if isinstance(given, list | tuple) else [given]), **options)


def _people_of_all_ages(place: str, people: xr.DataArray | None) -> xr.DataArray:
    cause = "there are no people by sex and age"
    mend = "Add them, or name their column, as in --column women=NAME."
    if people is not None and not people.size:
        raise InputError(place, f"{cause} in the years asked for", mend)
    if people is None or "age" not in people.dims or f.FEMALE not in people.coords.get("sex", ()):
        raise InputError(place, cause, mend)
    youngest, oldest = int(people["age"][0]), int(people["last_age"][-1])
    if youngest > 0 or oldest < 59:
        cause = f"the people have only ages {youngest} to {oldest}"
        raise InputError(place, cause, "Give all ages, the last as an open group.")
    return people


def read_role(source: "Source | Sequence[Any]", role: str, names: Sequence[str]) -> Counts:
    """The base population, mortality or migration of the population with these `names`.

    Beside the tables, `source` may list layouts and `Options`.
    """
    given = list(source) if isinstance(source, list | tuple) else [source]
    options = next((one for one in given if isinstance(one, Options)), Options())
    given = [one for one in given if not isinstance(one, Options)]
    if not (arrays := [one for one in given if isinstance(one, xr.DataArray)]):
        frames = [
            one.to_frame(one.name or "value") if isinstance(one, pd.Series) else one
            for one in given
        ]
        return read_counts(frames, options, role, names)
    if len(arrays) < sum(not is_layout(one) for one in given):
        raise InputError(role, "it is given as both arrays and tables", "Give one or the other.")
    array, *others = (_checked(one, role) for one in arrays)
    if others:
        try:
            array = xr.concat([array, *others], "sex", join="exact").sortby("sex")
        except ValueError:
            mend = "Give both the same years, ages and draws."
            raise InputError(role, "the arrays are not one for each sex", mend) from None
    return Counts(f"the {role} array", {str(array.name): array})


def refuse_where(place: str, bad: xr.DataArray, cause: str, mend: str) -> None:
    """Raise for the first cell that is `bad`, if there is one."""
    if bad.any():
        at = np.argwhere(bad.values)[0]
        cell = [f"{dim} {bad[dim].values[i]}" for dim, i in zip(bad.dims, at, strict=True)]
        raise InputError(", ".join([place, *cell]), cause, mend)


def within(place: str, values: xr.DataArray, most: float) -> Array:
    """The values of some mortality, which must be from 0 to `most`."""
    refuse_where(place, values.isnull(), f"the {values.name} are missing", "Give every age from 0.")
    cause = f"the {values.name} are not from 0 to {most:g}"
    mend = 'If they are per 1,000, say so in the title, or in a layout with every = "per 1000".'
    refuse_where(place, (values < 0) | (values > most), cause, mend)
    return values.values


def as_death_rates(place: str, values: xr.DataArray) -> Array:
    """Death rates from any measure of mortality. Those of the very old may be unsound."""
    starts, is_rate = values["age"].values, values.name == f.DEATH_RATES
    old = values["age"] >= death_rates.FEW_ALIVE_FROM
    within(place, values.where(~old, 0), death_rates.MAX_DEATH_RATE if is_rate else 1)
    within(place, values.fillna(0), np.inf if is_rate else 1)
    if is_rate:
        return values.values
    dying = values.values if values.name == f.DYING else 1 - values.values
    rates = death_rates_of(dying)
    if starts[1] > 1:  # The first group is not that of infants.
        rates[..., 0] = -np.log1p(-dying[..., 0])
    return rates / death_rates.widths(starts)


def closed(rates: Array, starts: Array) -> tuple[Array, list[str]]:
    """Death rates that are sound at the oldest ages too, and a note if they were not."""
    if not (unsound := death_rates.unsound_ages(rates, starts)).any():
        return rates, []
    first = starts[unsound.argmax(axis=-1)[unsound.any(axis=-1)]]
    at = f"{first.min()} to {first.max()}, by year and sex" if np.ptp(first) else f"{first.min()}"
    return death_rates.closed(rates, starts), [
        f"The table is closed at age {at}, where its death rates first are 0, missing or "
        "impossible. From there on they follow a logistic curve through the younger old ages."
    ]


def deaths_over(counts: Counts, kinds: Sequence[str]) -> xr.DataArray | None:
    """Deaths by age over the first of these `kinds` of people that there is."""
    deaths = counts.arrays.get(f.DEATHS)
    people = next((counts.arrays[kind] for kind in kinds if kind in counts.arrays), None)
    if deaths is None or people is None or "age" not in deaths.dims:
        return None
    if deaths.dims != people.dims or not deaths["age"].equals(people["age"]):
        raise InputError(
            counts.place,
            "the deaths and the people are divided differently",
            "Give both the same sexes and ages.",
        )
    return (deaths / people.where(people > 0)).rename(f.DEATH_RATES)


def past_death_rates(counts: Counts) -> tuple[xr.DataArray | None, list[str]]:
    """The death rates of any life table, or of deaths beside their exposure."""
    given = next((counts.arrays[k] for k in f.MORTALITY[1:] if k in counts.arrays), None)
    given = deaths_over(counts, [f.EXPOSURE]) if given is None else given
    if given is None or "age" not in given.dims or not given.size:
        return None, []
    has = given.notnull().any("age")
    rates, notes = closed(as_death_rates(counts.place, given.where(has, 0.5)), given["age"].values)
    return given.copy(data=rates).where(has), notes


def migrants_at(rates: xr.DataArray, people: xr.DataArray) -> xr.DataArray:
    """Net migrants from their rates, each of which is of the people in its own cell."""
    people = people.drop_vars("last_age", errors="ignore")
    people = people.sum([dim for dim in ("sex", "age") if dim not in rates.dims], min_count=1)
    if "age" in rates.dims:
        spans = zip(rates["age"].values, rates["last_age"].values, strict=True)
        own = [people.sel(age=slice(low, high)).sum("age", min_count=1) for low, high in spans]
        people = xr.concat(own, rates["age"].drop_vars("last_age")).fillna(0)
    return (rates * people).rename(f.NET_MIGRATION)


def _from_age_0(migrants: xr.DataArray | None) -> xr.DataArray | None:
    """With a group of no migrants below and above the ages that are given."""
    if migrants is None or "age" not in migrants.dims:
        return migrants
    after = int(migrants["last_age"][-1]) + 1
    ages = sorted({0, *migrants["age"].values, *([after] if after < 100 else [])})
    return migrants.reindex(age=ages).fillna(0).where(migrants.notnull().any("age"))


def _finished(array: xr.DataArray | None, place: str) -> xr.DataArray | None:
    """Without years that have nothing. A year that has only some of its cells is refused."""
    if array is None:
        return None
    array = array.drop_vars("last_age", errors="ignore").dropna("year", how="all")
    if not array.size:
        return None
    if "age" in array.dims and array["age"][0] > 0:
        cause = f"the {array.name} start at age {int(array['age'][0])}"
        raise InputError(place, cause, "Give every age from 0.")
    has = array.notnull().any([dim for dim in ("sex", "age") if dim in array.dims])
    lacking = array.isnull() & has
    years = in_words(array["year"].values[lacking.any(set(array.dims) - {"year"}).values])
    mend = f"Fill it in, or leave out {years} with --since or --until."
    refuse_where(place, lacking, f"the number of {array.name} is missing", mend)
    return array.transpose("region", "year", "sex", "age", missing_dims="ignore")


def _checked(array: xr.DataArray, role: str) -> xr.DataArray:
    purpose = PURPOSES[role]
    kind = describe(str(array.name)).facts.get("quantity")
    if kind not in (f.MORTALITY if role == "mortality" else purpose.wanted[:1]):
        if role == "mortality":
            mend = "Name it survival_ratio, death_rate, death_probability or survival_probability."
            raise InputError(role, "its name does not say what it holds", mend)
        kind = purpose.default
    if "chain" in array.dims and "draw" in array.dims:
        array = array.stack(sample=("chain", "draw"), create_index=False)
        array = array.drop_vars(["chain", "draw"], errors="ignore").rename(sample="draw")
    if "draw" in array.dims:
        array = array.assign_coords(draw=np.arange(array.sizes["draw"]))
    array = array.expand_dims(
        [dim for dim in ("sex", "year") if dim in array.coords and dim not in array.dims]
    )
    if "age" not in array.dims or not all(_is_labelled(array, dim) for dim in array.dims):
        raise InputError(
            role,
            f"the array's dimensions {array.dims} are not all known and labelled",
            "Give `age`, and any of `draw`, `year` and `sex`; label ages and years with whole "
            'numbers, and the sexes "female" and "male".',
        )
    dims = [dim for dim in DIMS if dim in array.dims]
    values = array.reset_coords(drop=True).astype(float).transpose(*dims).sortby(dims).rename(kind)
    is_infinite = values.copy(data=np.isinf(values.values))
    refuse_where(f"the {role} array", is_infinite, "the value is infinite", "Correct it.")
    return values.assign_coords(last_age=values["age"])


def _is_labelled(array: xr.DataArray, dim: Hashable) -> bool:
    if dim not in DIMS or dim not in array.indexes or not array.indexes[dim].is_unique:
        return False
    return set(array[dim].values) <= set(SEXES) if dim == "sex" else array[dim].dtype.kind in "iu"
