"""Sampling weights, and the factors that take a sample of the ever-married to all women."""

import re

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.histories.individuals.opening import RecordFile
from forecast.reading import Cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.labels import plain

_WEIGHT = re.compile(
    r"weight|wg?ht|wgt|wt\b|\bwt|\b[pf]?w\b|pond|\bpeso|poids|gewicht|\bgew\b|hochrech|\bfac\b"
    r"|\bfa[ck]?tor|\bfe?x[pc]?\b|expan[sd]|vikt|vekt|vægt|paino|\bwag[ai]|\bsuly|\bvaha|вес"
    r"|가중|权重|ウ[エェ]イト"
)
_OTHER_WEIGHT = re.compile(
    r"birth|baby|child|body|\bkg\b|kilo|gram|\blbs?\b|\boz\b|over ?weight|under ?weight|height"
    r"|nac[ei]|naiss|geburt|\bl?bw|all wom[ae]n"
)
_MONEY = re.compile(r"income|wage|salar|earn|wealth|expend|ingreso|einkommen|revenu|\brenda")


def read_weights(cells: Cells, column: str) -> Array:
    """Each row's sampling weight."""
    weight = cells.numbers(column)
    _refuse_first(cells, column, weight < 0, "the weight", "Give a weight of 0 or more.")
    return weight


def read_factors(cells: Cells, column: str) -> Array:
    """All women for each one who was interviewed. DHS writes 1.25 as 125."""
    factor = cells.numbers(column)
    if (factor >= 100).sum() > (factor < 100).sum():
        factor = factor / 100
    mend = "Give all women for each ever-married one: 1 or more, or in DHS's form 100 or more."
    _refuse_first(cells, column, factor < 1, "the all-women factor", mend)
    return factor


def named_like_weights(file: RecordFile, unused: list[str]) -> list[str]:
    """The headers whose name or label speaks of a weight, but not of a body's."""
    said = {h: f"{plain(h)} | {plain(file.descriptions.get(h, ''))}" for h in unused}
    return [
        h for h, text in said.items() if _WEIGHT.search(text) and not _OTHER_WEIGHT.search(text)
    ]


def unused_weight_warnings(
    file: RecordFile, cells: Cells, unused: list[str], person: Array
) -> list[str]:
    """A warning if a column that is not used looks like a weight, by its name or by its values."""
    named = named_like_weights(file, unused)
    likely = []
    for header in (h for h in dict.fromkeys([*named, *unused]) if h in cells.table):
        try:
            values = cells.numbers(header, strict=False)
        except InputError:  # Its decimal mark is in doubt, so it has numbers.
            if header in named:
                likely.append(header)
            continue
        is_money = _MONEY.search(plain(f"{header} {file.descriptions.get(header, '')}"))
        if _can_be_weights(values, person) and (
            header in named or (not is_money and _are_scaled(values, person))
        ):
            likely.append(header)
    if not likely:
        return []
    return [
        f"Rates are not weighted, but {listed(likely, 5)} may be a sampling weight. Use it with "
        f"--column weight={likely[0]}, or confirm that there is none with --no-weights."
    ]


def body_weight_warnings(file: RecordFile, header: str, weights: Array) -> list[str]:
    """A warning if the weights stand beside a height, and are what adults weigh."""
    has_height = any(re.search(r"\b(height|bmi)\b", plain(other)) for other in file.headers)
    if not (has_height and ((weights > 35) & (weights < 300)).mean() > 0.9):
        return []
    return [
        f"Rates are weighted by {header!r}, which may be body weight. If so, give --no-weights."
    ]


def _can_be_weights(values: Array, person: Array) -> bool:
    """Whether nearly everyone has one positive number, and not all the same."""
    given = np.isfinite(values)
    own = np.zeros(person.max() + 1)
    own[person[given]] = values[given]
    return bool(
        (own > 0).mean() > 0.8
        and (values[given] == own[person[given]]).all()
        and own.min() >= 0
        and np.ptp(own[own > 0]) > 0
    )


def _are_scaled(values: Array, person: Array) -> bool:
    """Whether the values are many and skewed as weights are, or average 1, 1,000 or a million."""
    own = values[np.unique(person, return_index=True)[1]]
    own = own[np.isfinite(own)]
    if len(own) < 30 or own.std() < 0.1 * own.mean():
        return False
    if len(np.unique(own)) == len(own) and (own % 1 == 0).all():  # an identifier
        return False
    is_normalised = np.isclose(own.mean(), [1, 1e3, 1e6], rtol=0.02).any()
    is_skewed = own.mean() > 1.1 * np.median(own)
    return bool(is_normalised or (is_skewed and len(np.unique(own)) > 50))


def _refuse_first(cells: Cells, column: str, bad: Array, what: str, mend: str) -> None:
    if bad.any():
        line = cells.table.index[np.argmax(bad)]
        raise InputError(
            cells.place(line, column), f"{what} is {cells.table.at[line, column]}", mend
        )
