"""Learn the reference that comes with the package. docs/reference.md describes the three folders.

python scripts/shipped_reference.py COUNTRIES WORLD PANEL
"""

import sys
from dataclasses import replace
from pathlib import Path

import forecast
from forecast.data import FertilityData
from forecast.models.reference.reference import SHIPPED

REGISTERS = (
    "Human Fertility Database, Max Planck Institute for Demographic Research (Germany) and Vienna "
    "Institute of Demography (Austria), www.humanfertility.org (CC BY 4.0)"
)
ESTIMATES = "United Nations, World Population Prospects 2024 (CC BY 3.0 IGO)"


def populations(countries: Path, world: Path) -> dict[str, FertilityData]:
    """Each country once: from its register where there is one, and otherwise as the UN has it."""
    files = dict.fromkeys(sorted(countries.glob("*.csv")), REGISTERS)
    covered = {path.stem[:3] for path in files}
    files |= {path: ESTIMATES for path in sorted(world.glob("*.csv")) if path.stem not in covered}
    return {path.stem: replace(forecast.read(path), source=by) for path, by in files.items()}


def by_order(panel: Path) -> dict[str, FertilityData]:
    """The registers that have birth order."""
    files = sorted(panel.glob("*.csv"))
    return {path.stem: replace(forecast.read(path), source=REGISTERS) for path in files}


if __name__ == "__main__":
    countries, world, panel = map(Path, sys.argv[1:])
    reference = forecast.learn(populations(countries, world), by_order=by_order(panel))
    reference.save(SHIPPED)
    print(reference)
