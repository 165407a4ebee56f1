"""Learn the reference that comes with the package. docs/reference.md describes the five folders.

python scripts/shipped_reference.py COUNTRIES WORLD PANEL PEOPLE WORLD_PEOPLE
"""

import sys
from dataclasses import replace
from pathlib import Path

import forecast
from forecast.data import FertilityData
from forecast.models.reference.reference import SHIPPED
from forecast.people import PeopleData

REGISTERS = (
    "Human Fertility Database, Max Planck Institute for Demographic Research (Germany) and Vienna "
    "Institute of Demography (Austria), www.humanfertility.org (CC BY 4.0)"
)
LIFE_TABLES = (
    "Human Mortality Database, Max Planck Institute for Demographic Research (Germany), University "
    "of California, Berkeley (USA) and French Institute for Demographic Studies (France), "
    "www.mortality.org (CC BY 4.0)"
)
ESTIMATES = "United Nations, World Population Prospects 2024 (CC BY 3.0 IGO)"


def once_each(registers: Path, world: Path, source: str) -> dict[str, tuple[Path, str]]:
    """Each country's file and its source: a register where there is one, and otherwise the UN."""
    own, others = (
        {path.name.split(".")[0]: path for path in sorted(folder.glob("*.csv*"))}
        for folder in (registers, world)
    )
    covered = {name[:3] for name in own}
    found = {name: (path, source) for name, path in own.items()}
    return found | {name: (path, ESTIMATES) for name, path in others.items() if name not in covered}


def populations(countries: Path, world: Path) -> dict[str, FertilityData]:
    """Births and women."""
    files = once_each(countries, world, REGISTERS)
    return {name: replace(forecast.read(path), source=by) for name, (path, by) in files.items()}


def people(registers: Path, world: Path) -> dict[str, PeopleData]:
    """People and deaths."""
    files = once_each(registers, world, LIFE_TABLES)
    return {
        name: replace(forecast.read_people(path), source=by) for name, (path, by) in files.items()
    }


def by_order(panel: Path) -> dict[str, FertilityData]:
    """The registers that have birth order."""
    files = sorted(panel.glob("*.csv"))
    return {path.stem: replace(forecast.read(path), source=REGISTERS) for path in files}


if __name__ == "__main__":
    countries, world, panel, *counts = map(Path, sys.argv[1:])
    reference = forecast.learn(
        populations(countries, world), by_order=by_order(panel), people=people(*counts)
    )
    reference.save(SHIPPED)
    print(reference)
