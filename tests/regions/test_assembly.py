from dataclasses import replace

import numpy as np
import pytest

from forecast import ForecastWarning, InputError
from forecast.datasets.simulated_regions import simulated_regions
from forecast.reading.assembly.later import later_of
from forecast.regions.territory.assembly import assemble
from forecast.regions.territory.sums import add_up, narrowed

REGIONS = simulated_regions(5, years=6, birth_order=True)
COUNTRY = add_up(list(REGIONS.values()), "Country", since=2019)


def scaled(data, births=1.0, women=1.0):
    return replace(data, births=data.births * births, exposure=data.exposure * women)


def some(*numbers):
    return {f"Region {number}": REGIONS[f"Region {number}"] for number in numbers}


def test_without_a_total_the_whole_is_the_sum():
    found = assemble(REGIONS)
    assert list(found.regions) == list(REGIONS)
    assert (found.whole.births == sum(data.births for data in REGIONS.values())).all()
    assert found.whole.simulated


@pytest.mark.parametrize(("name", "births"), [("Total", 1), ("전국", 1), ("Ruritania", 1.01)])
def test_a_total_is_known_by_its_name_or_its_counts(name, births):
    found = assemble({**some(1, 2), name: scaled(COUNTRY, births), **some(3, 4, 5)})
    assert (found.whole.name, list(found.regions)) == (name, list(REGIONS))
    assert "not counted as a region" in found.notes[0]


def test_what_some_regions_leave_of_the_whole_is_one_more_region():
    found = assemble({"Country": COUNTRY, **some(2)}, "Country")
    rest = found.regions["Rest of Country"]
    assert rest.births + REGIONS["Region 2"].births == pytest.approx(COUNTRY.births)
    assert rest.exposure + REGIONS["Region 2"].exposure == pytest.approx(COUNTRY.exposure)


def test_a_region_may_start_late():
    late = add_up([REGIONS["Region 1"]], "", since=2023)
    found = assemble(REGIONS | {"Region 1": late})
    assert found.whole.births[0] == pytest.approx((COUNTRY.births - REGIONS["Region 1"].births)[0])
    assert found.whole.births[-2:] == pytest.approx(COUNTRY.births[-2:])
    assert "Region 1 (2023)" in found.notes[0]


def test_other_ages_and_orders_are_lined_up_without_losing_a_birth():
    with pytest.warns(ForecastWarning, match="only the birth orders 1, 2, 3\\+"):
        found = assemble(REGIONS | {"Region 1": narrowed(REGIONS["Region 1"], 17, 44, 3)}, COUNTRY)
    assert {data.births.shape for data in found.regions.values()} == {(6, 28, 3)}
    assert found.whole.births.shape == (6, 28, 5)
    assert sum(data.births.sum() for data in found.regions.values()) == COUNTRY.births.sum()


def test_the_wholes_later_years_are_kept_apart_to_bring_it_up_to_date():
    earlier = {name: data.until(2022) for name, data in REGIONS.items()}
    found = assemble(earlier, with_later(COUNTRY, 2023))
    assert (found.whole.years[-1], list(found.whole.later.years)) == (2022, [2023, 2024])
    assert found.whole.later.births == pytest.approx(COUNTRY.births[-2:].sum(axis=-1))
    with pytest.warns(ForecastWarning, match="later years of Country lack women"):
        assert assemble(earlier, rates_alone(COUNTRY)).whole.later is None


def with_later(data, last):
    return replace(data.until(last), later=later_of(data, data.until(last)))


def test_the_regions_later_years_add_up_to_the_wholes_only_if_all_have_them():
    regions = {name: with_later(data, 2022) for name, data in REGIONS.items()}
    found = assemble(regions)
    assert found.whole.later.births == pytest.approx(COUNTRY.births[-2:].sum(axis=-1))
    assert [data.later for data in found.regions.values()] == [None] * 5
    with pytest.warns(ForecastWarning, match="births after 2022 of Region 1, .* are not used"):
        found = assemble(regions | {"Region 3": REGIONS["Region 3"].until(2022)})
    assert found.whole.later is None


def test_a_whole_that_counts_births_otherwise_is_warned_of():
    with pytest.warns(ForecastWarning, match="starts with a jump"):
        assemble(REGIONS, scaled(COUNTRY, births=1.1))


def rates_alone(data):
    return replace(data, births=data.rates * 1e5, exposure=np.full(data.exposure.shape, 1e5))


def test_a_whole_of_rates_alone_takes_the_regions_women():
    found = assemble(REGIONS, rates_alone(COUNTRY))
    assert list(found.regions) == list(REGIONS)
    assert found.whole.births == pytest.approx(COUNTRY.births)


NORTH = add_up(list(some(1, 2).values()), "North", since=2019)


@pytest.mark.parametrize(
    ("regions", "whole", "words"),
    [
        (COUNTRY, None, "not a mapping"),
        (some(1), None, "only this one population"),
        ({"A": COUNTRY}, COUNTRY, "is all of it"),
        (REGIONS, "Nowhere", "no population 'Nowhere'"),
        (REGIONS | {"X": rates_alone(NORTH)}, None, "X .simulated.: it has rates alone"),
        (REGIONS, 3, "it is a int"),
        (REGIONS, COUNTRY.until(2022), "the regions end in 2024"),
        (REGIONS, scaled(COUNTRY, 0.5, 0.5), "200.0% of the women"),
        (REGIONS | {"Region 3": REGIONS["Region 3"].until(2020)}, None, "its women end in 2020"),
        (REGIONS | {"X": InputError("X", "no women", "Give them.")}, None, "leave X out"),
        ({"North": NORTH, **REGIONS}, None, "North: it is the sum of the 2 regions from Region 1"),
        ({**some(3, 1, 2), "North": NORTH, **some(4, 5)}, None, "North: it is the sum"),
    ],
)
def test_what_cannot_make_a_whole_is_refused(regions, whole, words):
    with pytest.raises(InputError, match=words):
        assemble(regions, whole)


@pytest.mark.parametrize("seed", range(5))
def test_no_ordinary_region_is_taken_for_a_sum(seed):
    regions = simulated_regions(
        int(np.random.default_rng(seed).integers(3, 40)), years=5, seed=seed
    )
    assert list(assemble(regions).regions) == list(regions)
