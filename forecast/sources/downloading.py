"""`download` and `download_people`: which source gives a country's data."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from forecast.data import FertilityData
from forecast.errors import ForecastWarning, InputError
from forecast.latest.reading import NothingLaterError, read_latest
from forecast.people import PeopleData
from forecast.sources import eurostat, united_nations
from forecast.sources.countries import Country, countries, find_country
from forecast.sources.fetching import NoDataError

EUROSTAT, UN = "eurostat", "un"
UN_PATH = "UN 2024, medium variant"


def download(country: str, *, source: str | None = None, refresh: bool = False) -> FertilityData:
    """A country's births and women, as `read` gives them.

    Eurostat gives those of Europe, with birth order, and the UN's World Population Prospects all
    others. What is downloaded is kept, and serves later calls without a network.

    Args:
        country: Its English name or its ISO code.
        source: "eurostat" or "un", in place of that choice.
        refresh: Download it anew.

    Raises:
        InputError: If the name is unknown, or the source does not answer or lacks the country.
    """
    return Downloads.of(source, refresh).births(find_country(country))


def download_people(
    country: str, *, source: str | None = None, refresh: bool = False
) -> PeopleData:
    """A country's past people and deaths, as `read_people` gives them. See `download`."""
    return Downloads.of(source, refresh).people(find_country(country))


@dataclass(frozen=True)
class Downloads:
    """The sources of one command. `chosen` has the one that gave each country's births."""

    source: str | None
    europe: eurostat.Eurostat
    world: united_nations.UnitedNations
    chosen: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, source: str | None, refresh: bool) -> "Downloads":
        """With `refresh`, each file is downloaded anew once."""
        if (source := source and source.casefold()) not in (None, EUROSTAT, UN):
            raise InputError("source", f"{source!r} is not a choice", "Choose eurostat or un.")
        stale = united_nations.all_files() if refresh else set()
        return cls(source, eurostat.Eurostat(refresh, set()), united_nations.UnitedNations(stale))

    def everyone(self) -> list[Country]:
        """All the countries of the source, or else of the UN."""
        if self.source == EUROSTAT:
            return list(map(find_country, eurostat.COUNTRIES.split()))
        return sorted((countries()[code] for code in self.world.codes()), key=lambda one: one.name)

    def births(self, country: Country, **options: Any) -> FertilityData:
        """From Eurostat, unless it lacks the country or its recent years.

        The `options` are `since`, `until` and `name`, as in `read`.
        """
        options = {"name": country.name, **options}
        found, why = self._from_eurostat(country, options)
        self.chosen[country.code] = EUROSTAT if found else UN
        data = found or self.world.births(country, options)
        notes = [f"The figures are the UN's, as {why}."] if why else []
        names = dict.fromkeys(
            (*data.other_names, country.name, country.code, *country.other_names[:-1])
        )
        return replace(data, notes=(*notes, *data.notes), other_names=tuple(names))

    def people(self, country: Country) -> PeopleData:
        """From the source of its births."""
        if self._starts_with_eurostat(country) and country.code not in self.chosen:
            self.births(country)
        is_european = self.chosen.get(country.code) == EUROSTAT
        return (self.europe if is_european else self.world).people(country)

    def regions(self, country: Country, **years: int) -> dict[str, FertilityData | InputError]:
        """Its regions' births, with any `since` and `until`."""
        if self.source == UN:
            raise InputError("source", "the UN has no regions", "Leave it out, to take Eurostat's.")
        return self.europe.regions(country, **years)

    def latest(self, country: Country, data: FertilityData) -> tuple[Path, ...]:
        """Eurostat's births by month, if they go on after the data and fit them."""
        if self.chosen[country.code] != EUROSTAT:
            return ()
        try:
            read_latest(months := self.europe.months(country), data)
        except (NothingLaterError, NoDataError):
            return ()
        except InputError as error:
            message = f"{country.name}'s births by month are not used: {error.cause}."
            warnings.warn(message, ForecastWarning, stacklevel=2)
            return ()
        return (months,)

    def paths(self, country: Country) -> dict[str, dict[int, float]]:
        """The UN's own forecast of the TFR, where its data were downloaded."""
        return {UN_PATH: self.world.projection(country)} if self.chosen[country.code] == UN else {}

    def _from_eurostat(
        self, country: Country, options: dict[str, Any]
    ) -> tuple[FertilityData | None, str]:
        """Its data, or why they do not serve."""
        if not self._starts_with_eurostat(country):
            return None, ""
        try:
            data = self.europe.births(country, options)
        except NoDataError:
            if self.source:
                raise
            return None, "Eurostat has no births by age for it"
        recent = min(options.get("until", 9999), united_nations.LAST_ESTIMATE) - 3
        if self.source or data.years[-1] >= recent:
            return data, ""
        return None, f"Eurostat's end in {data.years[-1]}"

    def _starts_with_eurostat(self, country: Country) -> bool:
        is_european = country.short_code in eurostat.COUNTRIES.split()
        return self.source == EUROSTAT or (self.source is None and is_european)
