"""Built-in data."""

from dataclasses import replace
from pathlib import Path

from forecast.data import FertilityData
from forecast.datasets.sweden_1998 import sweden_1998
from forecast.files import FilePath
from forecast.people import PeopleData

__all__ = [
    "example",
    "example_inputs",
    "example_people",
    "example_regions",
    "sweden_1998",
    "write_example_county",
]

PEOPLE_FILE = Path(__file__).with_name("example_people.csv")


def example() -> FertilityData:
    """A simulated population of about 55,000 women at each age, 1980 to 2024.

    It has the shape of Sweden's schedules, with postponement and swings that are made up.
    """
    from forecast.datasets.simulation import EXAMPLE_FILE
    from forecast.reading import read

    return replace(read(EXAMPLE_FILE), name="Simulated population")


def example_people() -> PeopleData:
    """The simulated people and deaths of `example`, 2010 to 2025, for `result.with_population`."""
    from forecast.population.tables import read_people

    return replace(read_people(PEOPLE_FILE), name="Simulated population")


def example_regions() -> dict[str, FertilityData]:
    """Twelve simulated regions with about 60 to 6,000 births a year, 2005 to 2024, by name."""
    from forecast.datasets.simulated_regions import simulated_regions

    return simulated_regions()


def write_example_county(path: FilePath) -> None:
    """Write a workbook of eight simulated districts' births, people and deaths, 2005 to 2024.

    It is what `forecast regions county.xlsx --people county.xlsx` takes, and serves as a template.
    """
    from forecast.datasets.simulated_county import write_county

    write_county(path)


def example_inputs() -> dict[str, Path]:
    """The files of a simulated base population, mortality and migration that match `example`.

    Use them as `result.with_population(**example_inputs())`, or copy them as templates.
    """
    names = ("base", "mortality", "migration")
    return {name: Path(__file__).with_name(f"example_{name}.csv") for name in names}
