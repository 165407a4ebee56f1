"""Tables of one simulated population, in words of no language and in any orientation."""

import itertools

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(2010, 2016), np.arange(101)
SCRIPTS = (("zxqjvk", "uyo"), ("бвгджзфц", "уыэю"), ("ბგდვზთ", "აეიოუ"))


class Words:
    """Gives a new word at each call."""

    def __init__(self, rng):
        self.rng, self.seen = rng, set()
        self.letters = SCRIPTS[rng.integers(len(SCRIPTS))]

    def __call__(self):
        word = "".join(self.rng.choice(list(one)) for one in self.letters * 3).capitalize()
        return self() if word in self.seen else self.seen.add(word) or word


def people_of(rng):
    """People and deaths as (year, sex, age), the women first."""
    rates = np.exp(np.array([-10.3, -9.8])[:, None] + 0.093 * AGES)
    alive = np.exp(-rates.cumsum(axis=1) - rng.uniform(-0.003, 0.025) * AGES) * [[1], [1.05]]
    size = 10 ** rng.uniform(3.7, 5.7) * rng.uniform(0.97, 1.03, (len(YEARS), 1, len(AGES)))
    people = (size * alive).round() + 1
    return people, rng.poisson(people * rates)


def births_of(rng, women):
    """Births as (year, age, order) at ages 14 to 50."""
    first, ages = rng.uniform(23, 30), np.arange(14, 51)
    peaks = np.exp(-(((ages[:, None] - first - [0, 2.8, 4.8, 6.5]) / 4.8) ** 2) / 2) / 12
    levels = np.cumprod([0.85, *rng.uniform([0.6, 0.3, 0.3], [0.9, 0.7, 0.8])])
    return rng.poisson(women[:, 14:51, None] * peaks * levels)


def age_labels(rng, word, first, last, width):
    """A label for each age. Those up to `first` and from `last` on are open groups."""
    unit, to, below, above = word(), word(), word(), word()
    single = rng.choice(["{}", "{} " + unit, "{}-" + unit, unit + " {}", unit + "{}"])
    forms = ["{}-{}", "{}–{} " + unit, "{} " + to + " {} " + unit, unit + "_{}_{}"]
    group, end = rng.choice(forms), width - (rng.random() < 0.8)
    young = rng.choice([f"{below} {first + 1}", f"{first} {unit} {below}"])
    old = rng.choice([f"{last} {above}", f"{last}+", f"{above} {last - 1} {unit}"])

    def label(age):
        if age <= first or age >= last:
            return young if age <= first else old
        low = age - age % width
        return single.format(age) if width == 1 else group.format(low, low + end)

    return [label(age) for age in AGES]


def long_table(values, **labels):
    index = pd.MultiIndex.from_product(labels.values(), names=labels)
    return pd.Series(values.ravel(), index).groupby(list(labels), sort=False).sum()


def with_total(table, level, label):
    others = [name for name in table.index.names if name != level]
    total = table.groupby(others, sort=False).sum()
    total = pd.concat({label: total}, names=[level]).reorder_levels(table.index.names)
    return pd.concat([total, table])


def orientations(names):
    """Every way to put up to two of the dimensions across the top."""
    return [one for n in range(3) for one in itertools.permutations(names, n) if n < len(names)]


def written(rng, word, table, across):
    """As text, under made-up names, perhaps with a title and with labels printed only once."""
    down = list(rng.permutation([name for name in table.index.names if name not in across]))
    order = {name: table.index.get_level_values(name).unique() for name in table.index.names}
    columns = list(itertools.product(*(order[name] for name in across)))
    once, merged = rng.random(2) < 0.3

    def printed(labels, before, is_sparse):
        same = [is_sparse and labels[: n + 1] == before[: n + 1] for n in range(len(labels))]
        return ["" if is_same else str(text) for text, is_same in zip(labels, same, strict=True)]

    tops = [printed(now, last, merged) for now, last in zip(columns, [(), *columns], strict=False)]
    header = [[""] * len(down) + list(row) for row in zip(*tops, strict=True)] or [
        [""] * len(down) + [word()]
    ]
    header[-1][: len(down)] = [word() for _ in down]
    values, rows, last = table.reorder_levels([*down, *across]).to_dict(), [], ()
    for row in itertools.product(*(order[name] for name in down)):
        rows.append([*printed(row, last, once), *(f"{values[*row, *one]:.0f}" for one in columns)])
        last = row
    title = [[f"{word()} {word()} {word()}"], []] * (rng.random() < 0.5)
    separator = rng.choice([",", ";", "\t"])
    return "\n".join(separator.join(line) for line in (*title, *header, *rows)) + "\n"
