"""A table while it is being understood, alike in every orientation.

Each column of labels and each row of the header is a `Field`, which gives every number a `Label`.
Inference moves what a label says from its `rest`, which is not yet understood, to its `facts`.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from forecast.arrays import Array
from forecast.reading.tables import facts as f
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.labels import OPEN, TOTAL, Span

ANY = "any quantity"
LEFT_ASIDE, LEFT_OPEN = {f.IGNORE: True}, {f.UNCLEAR: True}  # what a label may be found to mean
MOST_LABELS = 2000  # A column with more is of names or numbers, whose words are not read.


@dataclass(frozen=True)
class Purpose:
    """What a table is read for.

    Attributes:
        wanted: The quantities that are of use, the main ones first.
        default: What numbers are that nothing names, if the caller knows.
        is_population: Whether a label is known to name a population.
        by_month: Whether totals of months and quarters are of use.
        is_alone: Whether nothing else can give the women.
    """

    wanted: tuple[str, ...] = f.FERTILITY
    default: str | None = None
    is_population: Callable[[str], bool] = lambda _: False
    by_month: bool = False
    is_alone: bool = True

    @property
    def is_fertility(self) -> bool:
        """Whether births are wanted."""
        return f.BIRTHS in self.wanted


@dataclass(eq=False)
class Label:
    """A text, what is known of it, and its `rest`. The user explained one that `is_given`."""

    text: str
    facts: f.Facts
    rest: str
    is_given: bool = False

    def mean(self, facts: f.Facts) -> None:
        """Settle the rest."""
        self.facts, self.rest = self.facts | facts, ""

    def says(self, key: str) -> bool:
        """Whether its numbers are to be read, and it gives this fact of them."""
        return key in self.facts and self.is_live

    def keep_only(self, *keys: str) -> None:
        """Take back all other facts."""
        self.facts = {key: value for key, value in self.facts.items() if key in keys}

    @property
    def is_live(self) -> bool:
        """Whether its numbers are to be read."""
        return f.IGNORE not in self.facts and f.UNCLEAR not in self.facts


@dataclass(eq=False)
class Field:
    """A column of labels, or a row of the header, which has no `name`.

    `codes` are positions among the `labels`, as (row, 1) or (1, column).
    """

    name: str
    role: str | None
    codes: Array
    labels: list[Label]

    @property
    def live(self) -> list[Label]:
        """The labels whose numbers are to be read."""
        return [label for label in self.labels if label.is_live]

    def says(self, key: str) -> list[Any]:
        """The different values that its labels give for one fact."""
        return list(dict.fromkeys(one.facts[key] for one in self.live if key in one.facts))

    def spread(self, value: Callable[[Label], Any], dtype: type = np.int16) -> Array:
        """A value of each number's label."""
        return np.array([value(label) for label in self.labels], dtype)[self.codes]


@dataclass(frozen=True, eq=False)
class Profile:
    """Some numbers summed up by age, without subtotals.

    Attributes:
        ages: The middle of each age or group, or the end that an open one has.
        total: Their sum at those ages, or where there are none, of all.
        fractions: The share of them that are not whole.
    """

    ages: Array
    widths: Array
    sums: Array
    means: Array
    total: float
    count: int
    fractions: float
    negatives: int

    def at(self, first: float, last: float) -> float:
        """The mean at some ages; NaN if there are none."""
        within = self.means[(self.ages >= first) & (self.ages <= last)]
        return float(within.mean()) if within.size else np.nan

    @property
    def mean_age(self) -> float:
        """The mean age, if they are births."""
        is_known = self.total > 0 and self.ages.size
        return float(self.ages @ self.sums / self.total) if is_known else np.nan

    @property
    def largest(self) -> float:
        """The largest mean at an age."""
        return float(self.means.max()) if self.means.size else self.total / self.count


@dataclass(eq=False)
class Sheet:
    """The `columns` of numbers in some `cells`, their `fields`, and the facts of `every` number."""

    cells: Cells
    purpose: Purpose
    columns: list[str]
    fields: list[Field]
    every: f.Facts
    titles: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def says(self, key: str) -> list[Any]:
        """The different values that anything gives for one fact."""
        found = [value for one in self.fields for value in one.says(key)]
        return list(dict.fromkeys([*found, self.every[key]] if key in self.every else found))

    @property
    def has_orders(self) -> bool:
        """Whether any label is of a birth order."""
        return any(span.low >= 0 for span in self.says("order"))

    def labels(self) -> Iterator[Label]:
        """Every label whose numbers are to be read."""
        return (label for one in self.fields for label in one.live)

    def tell(self, quantity: str, facts: f.Facts) -> None:
        """Add facts to all numbers of one quantity."""
        own = [label.facts for label in self.labels() if label.facts.get("quantity") == quantity]
        if not own and self.every.get("quantity") == quantity:
            own = [self.every]
        for known in own:
            known.update(facts)

    @cached_property
    def values(self) -> Array:
        """The numbers as (row, column); NaN where there is none."""
        values = np.column_stack([self.cells.numbers(c, strict=False) for c in self.columns])
        return np.where(np.isinf(values), np.nan, values)

    def profiles(
        self, of: Field, quantity: str | None, key: Callable[[Label], Hashable]
    ) -> dict[Any, Profile]:
        """The numbers of a `quantity`, of `ANY`, or of none yet, by the `key` of their labels."""
        used = ~np.isnan(self.values)
        for one in self.fields:
            used &= one.spread(lambda label: label.is_live, bool)
        if quantity != ANY:
            kinds = [self.every.get("quantity"), *self.says("quantity"), quantity]
            used &= self._fact("quantity", kinds) == kinds.index(quantity)
        spans, keys = [TOTAL, *self.says("age")], list(dict.fromkeys(map(key, of.labels)))
        position = {one: n for n, one in enumerate(keys)}
        own = of.spread(lambda label: position[key(label)] * len(spans), np.int32)
        bins = np.broadcast_to(own + self._fact("age", spans), used.shape)[used]
        values = self.values[used]
        counts, sums, fractions, negatives = (
            np.bincount(bins, weights, len(keys) * len(spans)).reshape(len(keys), -1)
            for weights in (None, values, values % 1 > 0, values < 0)
        )
        real = [span for span in spans if span.low >= 0]
        finest = [s in real and not any(s != t and s.covers(t) for t in real) for s in spans]
        ages, widths = np.array([(_middle(s), min(s.high - s.low + 1, 5)) for s in spans]).T
        found = {}
        for n in np.flatnonzero(counts.any(axis=1)):
            at = np.flatnonzero(finest & (counts[n] > 0))
            at, count = at[np.argsort(ages[at])], counts[n].sum()
            by_age = ages[at], widths[at], sums[n, at], sums[n, at] / counts[n, at]
            total, shares = sums[n, at if at.size else ...].sum(), fractions[n].sum() / count
            found[keys[n]] = Profile(*by_age, float(total), int(count), shares, negatives[n].sum())
        return found

    def profile(self, quantity: str | None) -> Profile | None:
        """All numbers of a quantity together."""
        return self.profiles(self.fields[0], quantity, lambda _: 0).get(0)

    def _fact(self, key: str, values: list[Any]) -> Array:
        """Each number's position among the `values` of a fact; 0 where no label gives it."""
        found = np.zeros((1, 1), np.int16)
        for one in (one for one in self.fields[::-1] if one.says(key)):  # Rows have the last word.
            own = one.spread(lambda x: values.index(x.facts[key]) if x.says(key) else -1)
            found = np.where(own >= 0, own, found)
        return found


def _middle(span: Span) -> float:
    is_open = span.high == OPEN or (span.low == 0 and span.high > 9)
    return (span.low or span.high) if is_open else (span.low + span.high) / 2


def covered(spans: list[Span]) -> set[int]:
    """The ages within some spans, up to 130."""
    return {age for low, high in spans if low >= 0 for age in range(low, min(high, 130) + 1)}
