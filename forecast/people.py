"""Past people, deaths and migration by sex and age, as `read_people` gives them."""

from dataclasses import dataclass, field, replace

import xarray as xr

from forecast.errors import InputError

REGION = "region"
QUANTITIES = ("population", "deaths", "death_rates", "net_migration")


@dataclass(frozen=True, eq=False, repr=False)
class PeopleData:
    """What is known of a population's numbers, or of its regions'.

    Each array has its own years and ages, in rising order, and the dimensions `region` (only where
    several were read), `year`, `sex` and `age`, in that order. Years may have gaps. An age is the
    first of its group, and the last is open. The sexes are "female" and "male", or "female" alone.
    A year that a region lacks is NaN; no other cell is.

    Attributes:
        population: People on 1 January.
        deaths: Deaths in the year, by age at death. Totals lack `age`, and may lack `sex`.
        death_rates: Deaths per person-year. Without `sex` they hold for both.
        net_migration: Arrivals less departures in the year. Totals lack `age`, and may lack `sex`.
        name: The population's name, where the files give one.
        notes: Every assumption made in reading, in sentences.
        warnings: What looks wrong in the data, in sentences.
        source: Whom to credit.
        simulated: Whether the people are made up. Every output then says so.
    """

    population: xr.DataArray
    deaths: xr.DataArray | None = None
    death_rates: xr.DataArray | None = None
    net_migration: xr.DataArray | None = None
    name: str = field(default="Population", kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    source: str = field(default="", kw_only=True)
    simulated: bool = field(default=False, kw_only=True)

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions' names; none for one population."""
        names = self.population[REGION].values if REGION in self.population.dims else ()
        return tuple(map(str, names))

    def region(self, name: str) -> "PeopleData":
        """One of the `regions`, with the years that it has."""
        if name not in self.regions:
            mend = f"Choose from: {', '.join(self.regions) or 'none, as there is one population'}."
            raise InputError(self.name, f"there is no region {name!r}", mend)
        own = {
            key: array.sel(region=name, drop=True).dropna("year", how="all")
            for key, array in self._arrays().items()
            if name in array.coords.get(REGION, ())
        }
        return self._with(own, name)

    def until(self, year: int) -> "PeopleData":
        """What is known at the end of `year`: its deaths and migrants, and the people then left."""
        first = int(self.population["year"][0])
        if year + 1 < first:
            mend = f"Choose {first - 1} or later."
            raise InputError(self.name, f"no people are known by the end of {year}", mend)
        known = {
            key: array.sel(year=slice(None, year + (key == "population")))
            for key, array in self._arrays().items()
        }
        return self._with(known, self.name)

    def __repr__(self) -> str:
        held = (
            f"{key.replace('_', ' ')} {int(array['year'][0])}-{int(array['year'][-1])}"
            for key, array in self._arrays().items()
        )
        regions = f"{len(self.regions)} regions, " if self.regions else ""
        return f"{self.name}{' (simulated)' if self.simulated else ''}: {regions}{', '.join(held)}"

    def _arrays(self) -> dict[str, xr.DataArray]:
        return {key: array for key in QUANTITIES if (array := getattr(self, key)) is not None}

    def _with(self, arrays: dict[str, xr.DataArray], name: str) -> "PeopleData":
        others = {key: arrays[key] for key in QUANTITIES[1:] if key in arrays and arrays[key].size}
        return replace(
            self,
            population=arrays["population"],
            deaths=others.get("deaths"),
            death_rates=others.get("death_rates"),
            net_migration=others.get("net_migration"),
            name=name,
        )
