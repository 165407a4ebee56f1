"""The United Nations' World Population Prospects 2024.

Each of its files has all countries. The cache keeps the few columns that serve, as a zip archive
with a member for each country. Fertility is taken in five-year groups, and people at mid-year,
which serve both as the women and as the people; so three files do, of about 190 MB together.
"""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd

from forecast import limits
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.people import PeopleData
from forecast.population.tables import read_people
from forecast.reading import read
from forecast.sources.countries import Country, countries
from forecast.sources.fetching import (
    DownloadError,
    NoDataError,
    base_address,
    cached,
    downloaded_on,
    try_again,
)

SETTING = "FORECAST_UN_URL"
ADDRESS = "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/"
TITLE = "United Nations, World Population Prospects 2024"
LAST_ESTIMATE = 2023  # The later years are projections.
_KEYS = {"Time": "year", "AgeGrp": "age"}
_COUNTRY, _VARIANT = "ISO3_code", "Variant"
_UPDATE = "WPP2024_CSV_files_update.zip"
_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class _File:
    """One of the UN's files, with the names that its `columns` get, which say what they hold."""

    name: str
    columns: dict[str, str]


_RATES = _File("Fertility_by_Age5", {"ASFR": "births per 1000 women"})
_PEOPLE = _File(
    "PopulationBySingleAgeSex_Medium_1950-2023",
    {f"Pop{sex}": f"{sex} population, mid-year (thousands)" for sex in ("Female", "Male")},
)
_DEATHS = _File(
    "DeathsBySingleAgeSex_Medium_1950-2023",
    {f"Death{sex}": f"{sex} deaths (thousands)" for sex in ("Female", "Male")},
)


@dataclass(frozen=True)
class UnitedNations:
    """The source. With `refresh`, each file is downloaded anew the first time that it is needed."""

    refresh: set[str]

    def codes(self) -> list[str]:
        """The countries that it has."""
        with zipfile.ZipFile(self._archive(_RATES)) as archive:
            return [code for code in archive.namelist() if code in countries()]

    def births(self, country: Country, options: dict[str, Any]) -> FertilityData:
        """The estimates of its rates by age, and its women."""
        tables = (self._table(file, country) for file in (_RATES, _PEOPLE))
        until = min(options.get("until", LAST_ESTIMATE), LAST_ESTIMATE)
        options = {**options, "until": until}
        data = read(*tables, **options)
        return replace(data, source=self._credit(_RATES))

    def people(self, country: Country) -> PeopleData:
        """Its people and deaths."""
        tables = (self._table(file, country) for file in (_PEOPLE, _DEATHS))
        people = read_people(*tables, name=country.name, until=LAST_ESTIMATE)
        return replace(people, source=self._credit(_PEOPLE))

    def projection(self, country: Country) -> dict[int, float]:
        """The TFR of its medium variant."""
        rates = self._table(_RATES, country).groupby("year")[_RATES.columns["ASFR"]].sum()
        return (rates[rates.index > LAST_ESTIMATE] * 5 / 1000).to_dict()

    def _credit(self, file: _File) -> str:
        return f"{TITLE}, downloaded on {downloaded_on(self._archive(file))} (CC BY 3.0 IGO)"

    def _cached(self, name: str, path: str, keep: Any) -> Path:
        address = base_address(SETTING, ADDRESS) + path
        found = cached(f"un/{name}", address, keep, refresh=name in self.refresh)
        self.refresh.discard(name)
        return found

    def _archive(self, file: _File) -> Path:
        path = f"CSV_FILES/WPP2024_{file.name}.csv.gz"
        return self._cached(f"{file.name}.zip", path, partial(_keep_by_country, file))

    def _table(self, file: _File, country: Country) -> pd.DataFrame:
        with zipfile.ZipFile(self._archive(file)) as archive:
            if country.code not in archive.namelist():
                cause = f"the {TITLE} have no figures for it"
                raise NoDataError(country.name, cause, "Give its data as files.")
            return pd.read_csv(archive.open(country.code), dtype={"age": str})


def all_files() -> set[str]:
    """The cache's names, for `refresh`."""
    return {f"{file.name}.zip" for file in (_RATES, _PEOPLE, _DEATHS)}


def _keep_by_country(file: _File, reply: Path, kept: Path) -> None:
    try:
        with gzip.open(reply) as unpacked:
            parts = _by_country(file, _Limited(unpacked, file.name, reply.stat().st_size))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise try_again(f"the reply is not the whole file ({error})") from None
    parts |= _corrections(file)
    with zipfile.ZipFile(kept, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for code, table in parts.items():
            archive.writestr(code, table.rename(columns=_KEYS | file.columns).to_csv(index=False))


def _by_country(file: _File, stream: Any) -> dict[str, pd.DataFrame]:
    """The rows of the medium variant, a piece at a time, as the whole would not fit in memory."""
    kinds = {_COUNTRY: "category", _VARIANT: "category", "Time": "int16", "AgeGrp": "category"}
    kinds |= dict.fromkeys(file.columns, "float64")
    found: dict[str, list[pd.DataFrame]] = {}
    try:
        how = {"encoding": "utf-8-sig", "keep_default_na": False, "chunksize": _ROWS_AT_ONCE}
        for piece in pd.read_csv(stream, usecols=list(kinds), dtype=kinds, **how):
            for code, rows in piece[piece[_VARIANT] == "Medium"].groupby(_COUNTRY, observed=True):
                found.setdefault(code, []).append(rows[[*_KEYS, *file.columns]])
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        cause = f"it is not laid out as expected ({str(error)[:200]})"
        raise DownloadError(
            file.name, cause, "Download it yourself, and give it as a file."
        ) from None
    return {code: pd.concat(own) for code, own in found.items() if code in countries()}


def _corrections(file: _File) -> dict[str, pd.DataFrame]:
    """The countries whose rows the UN has since replaced."""

    def keep(reply: Path, kept: Path) -> None:
        if not zipfile.is_zipfile(reply):
            raise try_again("the reply is not the whole archive")
        reply.replace(kept)

    try:
        path = cached(f"un/{_UPDATE}", base_address(SETTING, ADDRESS) + _UPDATE, keep, refresh=True)
    except NoDataError:
        return {}  # The UN may fold it into its main files.
    found: dict[str, pd.DataFrame] = {}
    with zipfile.ZipFile(path) as archive:
        for name in _members(archive, file):
            found |= _by_country(file, _Limited(archive.open(name), name, path.stat().st_size))
    return found


def _members(archive: zipfile.ZipFile, file: _File) -> Iterator[str]:
    start = f"WPP2024_{file.name.partition('_Medium')[0]}_"
    return (name for name in archive.namelist() if Path(name).name.startswith(start))


class _Limited(io.RawIOBase):
    """A stream that is refused once it has unpacked to far more than any table does."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile, name: str, packed: int) -> None:
        self.stream, self.title, self.left = stream, name, 20 * limits.MEGABYTE + 40 * packed

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self.stream.read(len(buffer))
        buffer[: len(piece)], self.left = piece, self.left - len(piece)
        if self.left < 0:
            cause = "it unpacks to far more than a table of its size"
            raise DownloadError(self.title, cause, f"Check the address in {SETTING}.")
        return len(piece)
