"""Tables in made-up words are read by their values, in every orientation."""

import numpy as np
import pytest

from forecast import read, read_people
from tests.reading import madeup
from tests.reading.madeup import YEARS

SEEDS = range(2)


def start(seed, across):
    rng = np.random.default_rng([seed, *"".join(across).encode()])
    word = madeup.Words(rng)
    form = rng.choice(["{}", "{}", "{} " + word()])
    return rng, word, list(map(form.format, YEARS)), *madeup.people_of(rng)


def with_totals(rng, word, table, levels):
    for level in (level for level in levels if rng.random() < 0.5):
        table = madeup.with_total(table, level, word())
    return table


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("across", madeup.orientations(["year", "age", "order"]), ids=" ".join)
def test_births_by_order_beside_people_by_sex(save, seed, across):
    rng, word, years, people, _ = start(seed, across)
    births, width = madeup.births_of(rng, people[:, 0]), rng.choice([1, 5])
    ages = madeup.age_labels(rng, word, 14, 50, width)[14:51]
    table = madeup.long_table(births, year=years, age=ages, order=[word() for _ in range(4)])
    first = madeup.written(rng, word, with_totals(rng, word, table, ["age", "order"]), across)
    ages = madeup.age_labels(rng, word, -1, 100, width)
    table = madeup.long_table(people, year=years, sex=[word(), word()], age=ages)
    across = ["sex" if name == "order" else name for name in across]
    second = madeup.written(rng, word, with_totals(rng, word, table, ["age", "sex"]), across)
    data = read(save(second, "one.csv"), save(first, "two.csv"))
    assert list(data.years) == list(YEARS)
    np.testing.assert_allclose(data.births.sum(axis=1), births.sum(axis=1))
    np.testing.assert_allclose(data.births[:, 11:16].sum(axis=1), births[:, 11:16].sum(axis=1))
    np.testing.assert_allclose(data.exposure[:, 1:-1].sum(1), people[:, 0, 15:50].sum(1))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("across", madeup.orientations(["year", "age", "kind"]), ids=" ".join)
def test_births_and_women_in_one_table(save, seed, across):
    rng, word, years, people, _ = start(seed, across)
    births = madeup.births_of(rng, people[:, 0]).sum(axis=2)
    both = np.stack([births, people[:, 0, 14:51]], axis=2)[..., :: rng.choice([1, -1])]
    ages = madeup.age_labels(rng, word, 14, 50, rng.choice([1, 5]))[14:51]
    table = madeup.long_table(both, year=years, age=ages, kind=[word(), word()])
    data = read(save(madeup.written(rng, word, with_totals(rng, word, table, ["age"]), across)))
    np.testing.assert_allclose(data.births.sum(axis=(1, 2)), births.sum(axis=1))
    np.testing.assert_allclose(data.exposure.sum(axis=1), people[:, 0, 14:51].sum(axis=1))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "across", madeup.orientations(["year", "age", "sex", "kind"]), ids=" ".join
)
def test_people_and_deaths(save, seed, across):
    rng, word, years, people, deaths = start(seed, across)
    width, turn = rng.choice([1, 5]), rng.choice([1, -1])
    labels = {"kind": [word(), word()], "year": years, "sex": [word(), word()]}
    ages = madeup.age_labels(rng, word, -1, 100, width)
    table = madeup.long_table(np.stack([people, deaths])[:, :, ::turn], **labels, age=ages)
    table = with_totals(rng, word, table, ["age", "sex"])
    found = read_people(save(madeup.written(rng, word, table, across)))
    for array, truth in ((found.population, people), (found.deaths, deaths)):
        np.testing.assert_allclose(array, np.add.reduceat(truth, madeup.AGES[::width], axis=2))
