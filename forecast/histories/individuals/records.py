"""Birth histories, and the spells that people spend at each parity."""

from dataclasses import dataclass, field, replace

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError

# Children born no more than a month apart are one delivery: twins can straddle a month's end.
SAME_DELIVERY = 1 / 12 + 1e-6
# Dates closer than this many years (half a minute) are the same moment.
INSTANT = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class BirthHistories:
    """People and their children, as `read` and `simulate` give them. Dates are decimal years.

    Attributes:
        born: Each person's date of birth, (person,).
        observed_until: The end of each person's observation, (person,).
        parent: Each child's parent, as a position in `born`, (child,).
        child_born: Each child's date of birth, (child,). Sorted by parent, then by date.
        weight: Survey weights, (person,), if there are any.
        all_women_factor: In a sample of ever-married women, all women for each, (person,).
        married: Dates of marriage, (person,), if they are known. NaN for the never married.
        marriage_ended: When those marriages ended, (person,). NaN for those that last.
        sex: "women" or "men".
        name: The population's name.
        notes: Every rule applied in reading, with the number of records it touched.
        warnings: What looks wrong in the records, in sentences.
        simulated: Whether the people are made up. Every output then says so.
    """

    born: Array
    observed_until: Array
    parent: Array
    child_born: Array
    weight: Array | None = field(default=None, kw_only=True)
    all_women_factor: Array | None = field(default=None, kw_only=True)
    married: Array | None = field(default=None, kw_only=True)
    marriage_ended: Array | None = field(default=None, kw_only=True)
    sex: str = field(default="women", kw_only=True)
    name: str = field(default="Birth histories", kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    simulated: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        step = np.diff(self.parent)
        sound = (
            (step >= 0).all()
            and (np.diff(self.child_born)[step == 0] >= 0).all()
            and (self.born <= self.observed_until).all()
            and (self.born[self.parent] < self.child_born).all()
            and (self.child_born <= self.observed_until[self.parent]).all()
        )
        if not sound:
            raise InputError(
                self.name,
                "the children are not sorted, or some dates are missing or impossible",
                "Give the records to forecast.histories.read as a DataFrame.",
            )

    def __len__(self) -> int:
        return len(self.born)

    @property
    def order(self) -> Array:
        """Each child's birth order, (child,). Twins have consecutive orders."""
        return np.arange(len(self.parent)) - np.searchsorted(self.parent, self.parent) + 1

    @property
    def title(self) -> str:
        """The name to show, which says so when the people are simulated."""
        unsaid = self.simulated and "simulated" not in self.name.lower()
        return f"{self.name} (simulated)" if unsaid else self.name

    def __repr__(self) -> str:
        return (
            f"{self.title}: {len(self):,} {self.sex} born "
            f"{int(self.born.min())}-{int(self.born.max())}, with {len(self.parent):,} children; "
            f"{'not weighted' if self.weight is None else 'weighted'}"
        )


@dataclass(frozen=True)
class Spells:
    """A row for each stay at one parity, sorted by person. Twins skip a parity.

    Attributes:
        person: The position in the histories.
        parity: Children born so far.
        start: The last delivery, or the person's own birth.
        end: The next delivery, or the end of observation.
        gave_birth: Whether a delivery ended the spell.
    """

    person: Array
    parity: Array
    start: Array
    end: Array
    gave_birth: Array


def spells_of(histories: BirthHistories) -> Spells:
    """Each person's life, cut at deliveries."""
    parent, date = histories.parent, histories.child_born
    completes = np.ones(len(parent), dtype=bool)
    completes[:-1] = (np.diff(parent) != 0) | (np.diff(date) != 0)
    person = np.concatenate([np.arange(len(histories)), parent[completes]])
    parity = np.concatenate([np.zeros(len(histories), dtype=int), histories.order[completes]])
    start = np.concatenate([histories.born, date[completes]])
    in_order = np.argsort(person, kind="stable")
    person, parity, start = person[in_order], parity[in_order], start[in_order]
    gave_birth = np.append(np.diff(person) == 0, False)
    end = np.where(gave_birth, np.roll(start, -1), histories.observed_until[person])
    return Spells(person, parity, start, end, gave_birth)


def with_never_married(histories: BirthHistories) -> BirthHistories:
    """The histories, followed by the women whom a sample of the ever-married leaves out.

    A woman of weight w and all-women factor f brings a childless, unmarried one of her own age
    with weight w (f - 1). So exposure is multiplied by f and births are not, as DHS does it.
    """
    if (factor := histories.all_women_factor) is None:
        return histories
    weight = np.ones(len(histories)) if histories.weight is None else histories.weight
    more = factor > 1

    def unmarried(dates: Array | None) -> Array | None:
        return None if dates is None else np.append(dates, np.full(more.sum(), np.nan))

    return replace(
        histories,
        born=np.append(histories.born, histories.born[more]),
        observed_until=np.append(histories.observed_until, histories.observed_until[more]),
        weight=np.append(weight, (weight * (factor - 1))[more]),
        all_women_factor=None,
        married=unmarried(histories.married),
        marriage_ended=unmarried(histories.marriage_ended),
    )


def effective_weights(histories: BirthHistories) -> Array:
    """Weights that add up to Kish's effective sample size, (Σw)² / Σw²; ones without weights."""
    weight = histories.weight
    return np.ones(len(histories)) if weight is None else weight * weight.sum() / (weight @ weight)


def weight_notes(histories: BirthHistories) -> list[str]:
    """The sentence that says how `effective_weights` enter a model."""
    if histories.weight is None:
        return ["The records are not weighted: each person counts once."]
    return [
        f"Weights are scaled to Kish's effective sample size, "
        f"{effective_weights(histories).sum():,.0f} of {len(histories):,} {histories.sex}. "
        "Intervals allow for unequal weights, but not for clusters or strata."
    ]


def completed_years(span: Array) -> Array:
    """Whole years in a span of time. An anniversary completes a year, whatever the rounding."""
    return np.floor(span + INSTANT).astype(int)


def count_up(first: Array, stop: Array) -> tuple[Array, Array]:
    """All of `range(first[i], stop[i])` for every i, as (i, value)."""
    lengths = np.maximum(stop - first, 0)
    row = np.repeat(np.arange(len(first)), lengths)
    return row, first[row] + np.arange(len(row)) - (lengths.cumsum() - lengths)[row]


def last_full_year(histories: BirthHistories) -> int:
    """The last year at whose end four fifths of those aged 15 to 49 at its start are observed.

    Years with under a twentieth of the peak number of people do not count: a few late dates
    do not make a year.
    """
    born, until = histories.born, histories.observed_until
    years = np.arange(int(born.min()) + 15, min(int(until.max()), int(born.max()) + 50) + 1)
    began, finished = np.zeros((2, len(years)))
    for row, year in enumerate(years):
        ends = until[(born <= year - 15) & (born > year - 50) & (until > year)]
        began[row], finished[row] = len(ends), (ends >= year + 1 - INSTANT).sum()
    full = (finished >= 0.8 * began) & (began > began.max(initial=0) / 20)
    if not full.any():
        raise InputError(
            histories.name,
            "no calendar year is observed to its end at ages 15 to 49",
            "Check the columns born and observed_until.",
        )
    return int(years[full][-1])
