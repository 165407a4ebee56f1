"""Tables of births and exposure as arrays, and the populations that a forecast may learn from."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from forecast.arrays import Array

AGES = list(range(15, 45))
GROUPS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]


def is_grouped(table: pd.DataFrame) -> bool:
    return not pd.api.types.is_numeric_dtype(table["age"])


def in_groups(table: pd.DataFrame) -> pd.DataFrame:
    """The table in five-year groups of age."""
    if is_grouped(table):
        return table
    table = table[table["age"].between(15, 49)]
    table = table.assign(age=np.array(GROUPS)[(table["age"] - 15) // 5])
    return table.groupby([c for c in ("region", "year", "age") if c in table], as_index=False).sum()


def surfaces(table: pd.DataFrame) -> tuple[Array, Array]:
    """All-order rates and exposure as (year, age), at ages 15 to 44 or in the seven groups."""
    ages = GROUPS if is_grouped(table) else AGES
    cells = table.set_index(["year", "age"])
    exposure = cells["exposure"].unstack()[ages].to_numpy()
    births = cells.filter(like="births").sum(axis=1).unstack()[ages].to_numpy()
    return births / exposure, exposure


@cache
def populations(folder: Path) -> dict[str, pd.DataFrame]:
    return {path.name.split(".")[0]: pd.read_csv(path) for path in sorted(folder.glob("*.csv*"))}


def in_single_ages(table: pd.DataFrame) -> Array:
    """All-order rates as (year, age) at ages 15 to 49, each age of a group with its rate."""
    if is_grouped(table):
        return surfaces(table)[0].repeat(5, axis=1)
    cells = table.set_index(["year", "age"])
    rates = cells.filter(like="births").sum(axis=1) / cells["exposure"]
    return rates.unstack()[list(range(15, 50))].to_numpy()


def once_each(best: Path, others: Path) -> dict[str, pd.DataFrame]:
    """The populations of one folder, and those of another that it lacks."""
    first = populations(best)
    twice = {name[:3] for name in first}
    return first | {name: t for name, t in populations(others).items() if name not in twice}


def cut(tables: dict[str, pd.DataFrame], year: int) -> dict[str, pd.DataFrame]:
    """The populations that had 15 years by then, up to that year."""
    known = {name: t[t["year"] <= year] for name, t in tables.items()}
    return {name: t for name, t in known.items() if t["year"].nunique() >= 15}


def split(table: pd.DataFrame, jump_off: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    return table[table["year"] <= jump_off], table[table["year"] > jump_off]


def can_test(table: pd.DataFrame, jump_off: int) -> bool:
    """Whether it has 15 years up to the jump-off, and 5 after."""
    return table["year"].min() + 14 <= jump_off <= table["year"].max() - 5
