"""What a reader can choose in the explorer."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from forecast.charts.fans import PER_WOMAN
from forecast.charts.parts import wording
from forecast.charts.parts.series import Series, has_cohorts, series
from forecast.charts.population import in_ages, population_series, who_at
from forecast.charts.regions import region_series
from forecast.regions.results import RegionResults
from forecast.results.result import Result

SHOWN_AGES = range(20, 50, 5)  # whose rates have a fan


@dataclass(frozen=True)
class Unit:
    """How a measure is shown: times `factor`, with so many `decimals`, and followed by `suffix`.

    Thresholds go in steps of at most `coarsest`. Numbers of people have neither that nor fixed
    decimals: they are rounded as far as their spread allows.
    """

    name: str
    decimals: int | None
    coarsest: float = math.inf
    factor: int = 1
    suffix: str = ""


CHILDREN = Unit(PER_WOMAN, 2, 0.01)
AGE = Unit("Years of age", 1, 0.1)
RATE = Unit("Births per 1,000 women", 1, 1, 1000)
SHARE = Unit("Percent", 1, 0.5, 100, "%")
RATIO = Unit("Per person of working age", 2, 0.01)


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One measure of one population, by year or by cohort.

    Attributes:
        key: The measure and its labels, as `key_of` joins them.
        name: What it is called in a sentence, after "the".
        topic: The heading that it is listed under.
        unit: How it is shown.
        shown: Its history and its fan.
        draws: (chain, draw, year or cohort).
        main: Whether it is among those that most questions are about, which keep more draws.
        place: Its population, in a report of several.
    """

    key: str
    name: str
    topic: str
    unit: Unit
    shown: Series
    draws: xr.DataArray
    main: bool = False
    place: str = ""


def key_of(measure: str, **labels: Any) -> str:
    """Such as "tfr" or "tfr order=2": an `Event`'s measure, and the labels that it selects."""
    chosen = (f"{dim}={label}" for dim, label in labels.items() if label is not None)
    return " ".join([measure, *chosen])


def result_quantities(result: Result) -> list[Quantity]:
    """Those that a result has a forecast of."""
    found = [*_by_year(result), *_by_cohort(result), *_of_people(result)]
    return [one for one in found if one.shown.forecast["q50"].notna().any()]


def region_quantities(results: RegionResults) -> list[Quantity]:
    """The whole's main quantities, and each region's and group's TFR, also against the whole's."""
    total = results.total
    found = [replace(one, place=total.data.name) for one in result_quantities(total) if one.main]
    for name in [*results, *results.groups]:
        tfr = results._tfr_of(name)
        own = replace(found[0], place=name, main=False)
        found += [
            replace(own, shown=region_series(results, name, "tfr"), draws=tfr),
            replace(
                own,
                key="ratio",
                name="TFR as a share of the whole's",
                unit=SHARE,
                shown=region_series(results, name, "ratio"),
                draws=tfr / total.tfr,
            ),
        ]
    return found


def _by_year(result: Result) -> Iterator[Quantity]:
    data, topic = result.data, "By year"
    yield _measure(result, topic, "total fertility rate", CHILDREN, "tfr", main=True, order=None)
    if not data.has_ages:
        return
    yield _measure(result, topic, "mean age at birth", AGE, "mean_age", main=True, order=None)
    if data.has_orders:
        yield _measure(result, topic, "mean age at first birth", AGE, "mean_age", order=1)
        for order in data.orders.tolist():
            name = f"TFR of {wording.births(data, order).lower()}"
            yield _measure(result, "By birth order", name, CHILDREN, "tfr", order=order)
    topic = "By age" + ", interpolated within the age groups" * bool(data.age_groups)
    for age in (age for age in SHOWN_AGES if age in data.ages):
        name = f"fertility rate at age {age}"
        yield _measure(result, topic, name, RATE, "asfr", age=age, order=None)


def _by_cohort(result: Result) -> Iterator[Quantity]:
    if not has_cohorts(result):
        return
    data, topic = result.data, "By cohort"
    yield _measure(result, topic, "completed fertility", CHILDREN, "completed_fertility", main=True)
    if not data.has_orders:
        return
    yield _measure(result, topic, "share who stay childless", SHARE, "childlessness", main=True)
    for parity in range(1, len(data.orders)):
        name = f"share who end with {wording.children(data, parity)}"
        yield _measure(result, topic, name, SHARE, "parity_distribution", parity=parity)
    for parity in range(len(data.orders) - 1):
        name = f"progression ratio {wording.progression(parity).lower()}"
        yield _measure(result, topic, name, SHARE, "progression_ratios", parity=parity)


def _measure(
    result: Result,
    topic: str,
    name: str,
    unit: Unit,
    measure: str,
    *,
    main: bool = False,
    **labels: Any,
) -> Quantity:
    chosen = {dim: label for dim, label in labels.items() if label is not None}
    return Quantity(
        key=key_of(measure, **labels),
        name=name,
        topic=topic,
        unit=unit,
        shown=series(result, measure, **labels),
        draws=getattr(result, measure + "_by_order" * ("order" in chosen)).sel(chosen),
        main=main,
    )


def _of_people(result: Result) -> Iterator[Quantity]:
    if (people := result.population) is None:
        return
    simulated = " (simulated)" * (people.simulated and not result.data.simulated)
    girls = people.women_only

    def projected(name: str, unit: Unit, measure: str, **labels: Any) -> Quantity:
        own = {"population": "total", "age_group": "by_group"}.get(measure, measure)
        return Quantity(
            key=key_of(measure, **labels),
            name=name + simulated,
            topic="Population projection",
            unit=unit,
            shown=population_series(result, own, **labels),
            draws=getattr(people, own).sel(labels),
        )

    born = "girls born" if girls else "births"
    births = projected(f"number of {born}", Unit(born.capitalize(), None), "births")
    yield replace(births, main=True)

    count = Unit(f"{'Females' if girls else 'People'} on 1 January", None)
    everyone = projected("female population" if girls else "population", count, "population")
    yield replace(everyone, main=True)
    for measure, groups in (("school_age", people.school_ages), ("age_group", people.age_groups)):
        for group, ages in groups.items():
            name = f"number of {who_at(people, ages)} aged {in_ages(ages)} ({group})"
            yield projected(name, count, measure, group=group)
    if people.fits:
        yield projected("number of deaths", Unit("Deaths", None), "deaths")
        yield projected("median age", AGE, "median_age")
        for sex in people.life_expectancy["sex"].values.tolist():
            yield projected(f"life expectancy of {sex}s", AGE, "life_expectancy", sex=sex)
    if "migration" in people.fits:
        yield projected("net migration", Unit("People", None), "net_migration")
    kinds = {"young": "young-age", "old": "old-age", "total": "total"}
    for ratio in people.dependency_ratios["ratio"].values.tolist():
        name = f"{kinds[ratio]} dependency ratio" + " of females" * girls
        yield projected(name, RATIO, "dependency_ratios", ratio=ratio)
