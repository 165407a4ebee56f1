"""From spells to the rows of the hazard models: lives cut wherever a spline bends."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio
from forecast.histories.individuals.records import (
    INSTANT,
    BirthHistories,
    Spells,
    effective_weights,
    spells_of,
)
from forecast.histories.kravdal.splines import Layout, Transition
from forecast.models.histories.frailty import Block, Rows

BLOCK = 2_000
# Two nodes each of age, year and duration, and relative parity.
ENTRIES = 7


@dataclass(frozen=True)
class AtRisk:
    """The spells that belong to one transition, cut to its ages. All fields are (spell,).

    Attributes:
        person: The position in the histories.
        born: The person's date of birth.
        since: The last delivery.
        start: When the risk begins.
        end: When it ends.
        gave_birth: Whether a delivery ends it.
        relative_parity: See `relative_parity`.
    """

    person: Array
    born: Array
    since: Array
    start: Array
    end: Array
    gave_birth: Array
    relative_parity: Array

    def take(self, rows: Array | slice) -> "AtRisk":
        """Some of the spells."""
        return AtRisk(*(values[rows] for values in vars(self).values()))

    def origin(self, clock: str) -> Array:
        """The date at which a clock stands at 0."""
        return {"age": self.born, "year": np.zeros(len(self.born)), "duration": self.since}[clock]


def at_risk(histories: BirthHistories, layout: Layout) -> list[AtRisk]:
    """The spells of each transition. A birth on a birthday belongs to the age that begins."""
    spells = spells_of(histories)
    born, relative = histories.born[spells.person], relative_parity(histories, spells)
    age = spells.end - born + INSTANT
    found = []
    for transition in layout.transitions:
        low, high = transition.ages
        start, end = np.maximum(spells.start, born + low), np.minimum(spells.end, born + high)
        gave_birth = spells.gave_birth & (low <= age) & (age < high)
        every = AtRisk(spells.person, born, spells.start, start, end, gave_birth, relative)
        found.append(
            every.take((spells.parity == transition.parity) & ((end > start) | gave_birth))
        )
    return found


def relative_parity(histories: BirthHistories, spells: Spells) -> Array:
    """Each spell's parity minus the birth cohort's mean parity at the age at which it began.

    Kravdal (2002, section 5). The mean adds up births per person still observed at each age, so
    censoring does not lower it.
    """
    weight, parent = effective_weights(histories), histories.parent
    cohort = np.floor(histories.born).astype(int)
    last_age = histories.observed_until - histories.born
    birth_age = histories.child_born - histories.born[parent]
    begun = spells.start - histories.born[spells.person]
    mean = np.zeros(len(begun))
    groups = (_by(cohort), _by(cohort[parent]), _by(cohort[spells.person]))
    for year, children in groups[1].items():
        people = groups[0][year][np.argsort(last_age[groups[0][year]])]
        children = children[np.argsort(birth_age[children])]
        gone = np.searchsorted(last_age[people], birth_age[children] - INSTANT)
        observed = weight[people][::-1].cumsum()[::-1][gone]
        cumulated = np.append(0, ratio(weight[parent[children]], observed).cumsum())
        rows = groups[2][year]
        mean[rows] = cumulated[np.searchsorted(birth_age[children], begun[rows] + INSTANT)]
    return spells.parity - mean


def _by(keys: Array) -> dict[int, Array]:
    """The positions of each key."""
    in_order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[in_order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(in_order, starts[1:]), strict=False))


def blocks(layout: Layout, risks: list[AtRisk], weight: Array) -> Iterator[Block]:
    """The likelihood's rows for everybody, a block of people at a time."""
    for first in range(0, len(weight), BLOCK):
        births, segments = [], []
        for transition, risk in zip(layout.transitions, risks, strict=True):
            risk = risk.take(slice(*np.searchsorted(risk.person, [first, first + BLOCK])))
            ended = risk.take(risk.gave_birth)
            births.append((ended.person - first, *_design(layout, transition, ended, ended.end)))
            spell, middle, length = _cut(transition, risk)
            design = _design(layout, transition, risk.take(spell), middle)
            segments.append((risk.person[spell] - first, *design, length))
        mother, nodes, shares, _ = map(np.concatenate, zip(*births, strict=True))
        woman, columns, values, slopes, length = map(np.concatenate, zip(*segments, strict=True))
        yield Block(
            weight=weight[first : first + BLOCK],
            births=Rows(mother, nodes, shares),
            middle=Rows(woman, columns, values),
            half_rise=Rows(woman, columns, slopes * length[:, None] / 2),
            length=length,
        )


def _cut(transition: Transition, risk: AtRisk) -> tuple[Array, Array, Array]:
    """The spell, the middle date and the length of every segment."""
    start, end = risk.start[:, None], risk.end[:, None]
    bends = [risk.origin(c)[:, None] + s.knots[1:-1] for c, s in transition.splines.items()]
    cuts = np.sort(np.clip(np.hstack([start, *bends, end]), start, end), axis=1)
    lengths = np.diff(cuts, axis=1)
    spell, place = np.nonzero(lengths > 0)
    return spell, cuts[spell, place] + lengths[spell, place] / 2, lengths[spell, place]


def _design(
    layout: Layout, transition: Transition, risk: AtRisk, date: Array
) -> tuple[Array, Array, Array]:
    """At each date: the nodes, their shares in the log hazard, and in its rise per year."""
    columns = np.zeros((len(date), ENTRIES), dtype=np.int32)
    values, slopes = np.zeros(columns.shape), np.zeros(columns.shape)
    for number, (clock, spline) in enumerate(transition.splines.items()):
        pair = slice(2 * number, 2 * number + 2)
        knots, values[:, pair], slopes[:, pair] = spline.neighbours(date - risk.origin(clock))
        columns[:, pair] = knots + layout.nodes[transition.name, clock].start
    if transition.parity:
        columns[:, -1] = layout.nodes[transition.name, "relative_parity"].start
        values[:, -1] = risk.relative_parity
    return columns, values, slopes
