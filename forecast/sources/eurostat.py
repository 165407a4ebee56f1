"""Eurostat's demographic tables, each as JSON-stat for one country."""

import gzip
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlencode

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.limits import ADVISED_YEARS
from forecast.people import PeopleData
from forecast.population.tables import read_people
from forecast.reading import read, read_cells, read_populations
from forecast.reading.options import UnclearError
from forecast.sources.countries import Country
from forecast.sources.fetching import (
    DownloadError,
    NoDataError,
    base_address,
    cached,
    downloaded_on,
    try_again,
)

SETTING = "FORECAST_EUROSTAT_URL"
ADDRESS = "https://ec.europa.eu/eurostat/api/dissemination/"
# The members of the EU and EFTA, and the candidates. Others' figures there are few or old.
COUNTRIES = (
    "AL AT BE BG CH CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV ME MK MT NL NO PL PT RO "
    "RS SE SI SK TR"
)
_GEO = {"GR": "EL", "GB": "UK"}
_YEARS_A_STEP = 5
Read = TypeVar("Read")


@dataclass(frozen=True)
class Eurostat:
    """The source. Unless it is to `refresh`, what is in the cache serves. `seen` is what it got."""

    refresh: bool
    seen: set[str]

    def births(self, country: Country, options: dict[str, Any]) -> FertilityData:
        """Its births by age, with their order unless the years that have it are too few."""
        files = [self._table(code, [_geo(country)]) for code in ("demo_fordagec", "demo_pjan")]
        reading = partial(read, *files, counted="january", **options)
        found: list[FertilityData] = []
        for how in ({}, {"where": {"ord_brth": "Total"}}):
            try:
                found.append(_from_a_sound_year(partial(reading, **how), files[0]))
            except InputError:
                if how and not found:
                    raise
            if found and len(found[0].years) >= ADVISED_YEARS:
                break
        return _credited(max(found, key=lambda data: len(data.years)), files[0])

    def people(self, country: Country) -> PeopleData:
        """Its people and deaths."""
        files = [self._table(code, [_geo(country)]) for code in ("demo_pjan", "demo_magec")]
        people = _from_a_sound_year(partial(read_people, *files, name=country.name), files[0])
        return _credited(people, files[0])

    def months(self, country: Country) -> Path:
        """The file of its births by month."""
        return self._table("demo_fmonth", [_geo(country)])

    def regions(self, country: Country, **limits: int) -> dict[str, FertilityData | InputError]:
        """The births of its regions at the level NUTS 2, from the first year that all have."""
        files = [self._of_regions(code, country) for code in ("demo_r_fagec", "demo_r_d2jan")]

        def reading(**years: int) -> dict[str, Any]:
            found = read_populations(*files, counted="january", **limits | years)
            for error in (one for one in found.values() if isinstance(one, InputError)):
                raise error
            return found

        found = _from_a_sound_year(reading, files[0])
        return {name: _credited(data, files[0]) for name, data in found.items()}

    def regions_people(self, country: Country) -> PeopleData:
        """The people and deaths of those regions."""
        files = [self._of_regions(code, country) for code in ("demo_r_d2jan", "demo_r_magec")]
        return _credited(_from_a_sound_year(partial(read_people, *files), files[0]), files[0])

    def _of_regions(self, code: str, country: Country) -> Path:
        latest = {"geoLevel": "nuts2", "age": "TOTAL", "lastTimePeriod": "1"}
        cells = read_cells(self._cached("regions", "demo_r_fagec", [*latest.items()]))
        listed = cells.table["geo code" if "geo code" in cells.table else "geo"].unique()
        # XX is for births of unknown region, and ZZ for those abroad.
        own = [x for x in listed if x.startswith(_geo(country)) and x[2:] not in ("XX", "ZZ")]
        if len(own) < 2:
            cause = "Eurostat has fewer than two regions of it"
            raise NoDataError(country.name, cause, "Give the regions' data as files.")
        return self._table(code, sorted(own))

    def _table(self, code: str, places: Sequence[str]) -> Path:
        return self._cached(f"{places[0][:2]}_{code}", code, [("geo", one) for one in places])

    def _cached(self, name: str, code: str, filters: list[tuple[str, str]]) -> Path:
        query = urlencode([("format", "JSON"), ("lang", "EN"), *filters])
        address = f"{base_address(SETTING, ADDRESS)}statistics/1.0/data/{code}?{query}"
        is_stale = self.refresh and name not in self.seen
        path = cached(
            f"eurostat/{name}.json.gz", address, partial(_keep, address), refresh=is_stale
        )
        self.seen.add(name)
        return path


def _geo(country: Country) -> str:
    return _GEO.get(country.short_code, country.short_code)


def _keep(address: str, reply: Path, kept: Path) -> None:
    """Eurostat may answer 200 with an error, a request to wait, no values, or a web page."""
    try:
        content = json.loads(text := reply.read_bytes())
        keys = content.keys()
    except (ValueError, AttributeError, RecursionError):
        raise try_again("the reply is no table, as when the service is down") from None
    if "warning" in keys and "value" not in keys:
        raise try_again("Eurostat is still preparing the table")
    if "error" in keys:
        cause = f"Eurostat answered {str(content['error'])[:300]}"
        raise DownloadError(address, cause, "Try --source un, or give the data as files.")
    if not content.get("value"):
        raise NoDataError(address, "Eurostat has no such figures", "Try --source un.")
    kept.write_bytes(gzip.compress(text))
    read_cells(kept)


def _from_a_sound_year(reading: Callable[..., Read], file: Path) -> Read:
    """What is read of the latest years. Early ones often have gaps, and are then left out."""
    years = sorted(map(int, filter(str.isdecimal, read_cells(file).table["time"].unique())))
    starts, first = iter(years[_YEARS_A_STEP:-_YEARS_A_STEP:_YEARS_A_STEP]), None
    tried: list[dict[str, int]] = [{}]
    while True:
        try:
            found = reading(**tried[-1])
            break
        except InputError as error:
            first = first or error
            advised = error.options if isinstance(error, UnclearError) else {}
            chosen = tried[-1] | {key: advised[key] for key in ("since", "until") if key in advised}
            if chosen in tried:
                later = next((year for year in starts if year > chosen.get("since", 0)), None)
                if later is None:
                    mend = "Try --source un, or mend a copy of the files and give those."
                    raise error.with_mend(mend) from None
                chosen = {"since": later}
            tried.append(chosen)
    if first is None or not isinstance(found, FertilityData | PeopleData):
        return found
    return replace(found, notes=(f"Some years are left out, as {first.cause}.", *found.notes))  # type: ignore[return-value]


def _credited(data: Any, file: Path) -> Any:
    credit = f"Eurostat, downloaded on {downloaded_on(file)} (CC BY 4.0)"
    return replace(data, source=credit, notes=tuple(x for x in data.notes if x != "Source: ESTAT"))
