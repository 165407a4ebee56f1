"""Each draw's people, from its fertility and its own future of mortality and migration.

`futures` has what differs between the draws: `life_expectancy`, and with migration
`migration_rate` and `migration_pattern`. `components` has what they share.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from forecast.arrays import THREADS, Array, chains_end_to_end, ratio, to_bits
from forecast.models.migration.future import Migrants
from forecast.models.mortality.future import LifeTables
from forecast.projection.cohort_component import Accounts, a_year_older, project_cohort_component
from forecast.reconstruction.standards import OLDEST
from forecast.summaries import SAMPLE

SOURCES = ("fertility", "mortality", "migration")
DEATH_AGES = np.array([0, 1, *range(5, OLDEST + 1, 5)])
_OF_SOURCE = {
    "fertility": ("fertility", "births"),
    "mortality": ("life_expectancy",),
    "migration": ("migration_rate", "migration_pattern"),
}
_FLOWS = ("births", "deaths", "net_migration")
_BLOCK = 200  # draws, whose year stays in the processor's cache
_SHARE_DRAWS = 400
_INFANTS_DYING_AT_0 = 0.8  # of those aged 0 on 1 January who die in the year

Drawn = dict[str, Array]


def accounts_of(
    futures: xr.Dataset, components: xr.Dataset, rates: Array, births: Array | None
) -> tuple[xr.DataArray, xr.Dataset, xr.DataArray]:
    """People by age, their flows, and their deaths by age.

    `rates` are those of fertility, (chain, draw, year, age), and `births` any that are known.
    """
    drawn, tables = _drawn(futures, rates, births), life_tables(components)
    count, years, sexes = drawn["life_expectancy"].shape
    people = np.empty((count, years + 1, sexes, OLDEST + 1), np.float32)
    deaths = np.empty((count, years, sexes, len(DEATH_AGES)), np.float32)
    flows = np.empty((len(_FLOWS), count, years, sexes))

    def project(first: int) -> None:
        block = slice(first, first + _BLOCK)
        accounts, survival = _accounts({k: v[block] for k, v in drawn.items()}, components, tables)
        people[block] = to_bits(accounts.people, 21)
        deaths[block] = to_bits(_deaths_by_age(accounts, survival), 15)
        flows[:, block] = [getattr(accounts, name) for name in _FLOWS]

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(project, range(0, count, _BLOCK)))
    cells = {dim: futures[dim].values for dim in (*SAMPLE, "year", "sex")}

    def labelled(values: Array, name: str, **others: Array) -> xr.DataArray:
        coords = cells | others
        shaped = values.reshape(*rates.shape[:2], *values.shape[1:])
        return xr.DataArray(shaped, coords, list(coords), name=name)

    every_year = np.append(cells["year"], cells["year"][-1] + 1)
    return (
        labelled(people, "by_age", year=every_year, age=np.arange(OLDEST + 1)),
        xr.Dataset({name: labelled(one, name) for name, one in zip(_FLOWS, flows, strict=True)}),
        labelled(deaths, "deaths_by_age", age=DEATH_AGES),
    )


def mean_of(futures: xr.Dataset, asfr: xr.DataArray) -> xr.Dataset:
    """The mean future, as the one draw that `asfr` has."""
    return futures.mean(SAMPLE).expand_dims({dim: asfr[dim].values for dim in SAMPLE})


def uncertainty_shares(
    futures: xr.Dataset,
    components: xr.Dataset,
    rates: Array,
    births: Array | None,
    working_ages: tuple[int, int],
) -> xr.DataArray:
    """Each source's share of the uncertainty, (measure, year, source).

    One source varies at a time, and the others stay at their medians. Its share is in proportion to
    the square of the 80% interval's width that it then gives to the measure's log.
    """
    drawn, tables = _drawn(futures, rates, births), life_tables(components)
    count, (first, last) = len(drawn["fertility"]), working_ages
    some = np.random.default_rng(0).permutation(count)[:_SHARE_DRAWS]
    drawn = {name: values[some] for name, values in drawn.items()}
    middle = {name: np.median(values, axis=0, keepdims=True) for name, values in drawn.items()}
    squares = []
    for source in SOURCES:
        own = {name: drawn[name] for name in _OF_SOURCE[source] if name in drawn}
        alone = {k: np.broadcast_to(v, drawn[k].shape) for k, v in middle.items()} | own
        people = _accounts(alone, components, tables)[0].people[:, 1:].sum(axis=2)
        old = ratio(
            people[..., last + 1 :].sum(axis=-1), people[..., first : last + 1].sum(axis=-1)
        )
        low, high = np.quantile(
            np.log(np.add([people.sum(axis=-1), old], 1e-9)), [0.1, 0.9], axis=1
        )
        squares.append((high - low) ** 2)
    parts = np.stack(squares, axis=-1)
    coords = {
        "measure": ["total", "old_age_ratio"],
        "year": futures["year"].values + 1,
        "source": list(SOURCES),
    }
    shares = ratio(parts, parts.sum(axis=-1, keepdims=True))
    return xr.DataArray(shares, coords, list(coords), name="share")


def _drawn(futures: xr.Dataset, rates: Array, births: Array | None) -> Drawn:
    known = {"fertility": rates} | ({} if births is None else {"births": births})
    every = {str(name): one.values for name, one in futures.items()} | known
    return {name: chains_end_to_end(values) for name, values in every.items()}


def life_tables(components: xr.Dataset) -> LifeTables:
    """What gives survival ratios for any life expectancy."""
    return LifeTables(components["schedule"].values, components["response"].values)


def _accounts(drawn: Drawn, components: xr.Dataset, tables: LifeTables) -> tuple[Accounts, Array]:
    base, survival = components["people"].values, tables.survival(drawn["life_expectancy"])
    migrants: Migrants | float = 0.0
    if "migration_rate" in drawn:
        migrants = Migrants(
            base,
            components["mobility"].values,
            components["departures"].values,
            drawn["migration_rate"],
            drawn["migration_pattern"],
            components["numbers"].values,
        )
    accounts = project_cohort_component(
        base,
        drawn["fertility"],
        survival,
        first_age=int(components["first_age"]),
        migration=migrants,
        sex_ratio_at_birth=float(components["sex_ratio_at_birth"]),
        known_births=drawn.get("births"),
    )
    return accounts, survival


def _deaths_by_age(accounts: Accounts, survival: Array) -> Array:
    """By age at death. Half of a cohort's deaths come before its birthday, and more of infants'."""
    before = np.full(OLDEST + 1, 0.5)
    before[0] = _INFANTS_DYING_AT_0
    ages = np.diag(before) + a_year_older(np.diag(1 - before))
    dying = accounts.people[:, :-1].astype(np.float32) * (1 - survival[..., 1:])
    groups = np.add.reduceat(ages, DEATH_AGES, axis=1).astype(np.float32)
    deaths = (dying.reshape(-1, OLDEST + 1) @ groups).reshape(*dying.shape[:-1], -1)
    deaths[..., 0] += accounts.births * (1 - survival[..., 0])
    return deaths
