"""What a table's numbers measure: by their names, else by its title, else by their schedule."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forecast.reading.options import Options
from forecast.reading.tables import columns as cols
from forecast.reading.tables import measures as tidy
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, listed
from forecast.reading.tables.headings import (
    AGE_REACHED,
    BIRTHS,
    COMPONENTS,
    EXPOSURE,
    RATES,
    TFR,
    THOUSANDS,
    WOMEN,
    Heading,
    describe,
    first_measure,
    women_in_rate,
)
from forecast.reading.tables.labels import count_date, parse_sex, plain, special_label
from forecast.reading.tables.layout import Block, find_blocks, long_rows, row_labels, values_of
from forecast.reading.tables.meaning.schedules import Schedule, middle_age, schedule
from forecast.reading.tables.meaning.understanding import Columns, check_understood, understand
from forecast.reading.tables.measures import Measure


def find_measures(cells: Cells, options: Options) -> list[Measure]:
    """Every quantity in a table: births, rates, exposure, women or the TFR."""
    columns = understand(cells, options)
    check_understood(columns)
    cells, roles = columns.cells, columns.roles
    labelled, shape = row_labels(columns)
    blocks, unused = find_blocks(columns, labelled)
    notes = [*cells.notes, *unused]
    if columns.unknown:
        notes.append(f"Columns of {cells.name} that are not used: {listed(columns.unknown)}.")

    texts = (distinct(cells, c) for c in (*columns.texts, *columns.kinds, *columns.repeats))
    constants = [labels[0] for labels in texts if len(labels) == 1]
    about = plain(" ".join((*cells.titles, *constants)))
    ages = cells.headers[roles["age"]] if "age" in roles else ()
    described = AGE_REACHED.search(plain(" ".join((about, *ages, *cells.footer))))
    reached = bool(described) or "reach" in map(plain, constants)  # Eurostat's code for it
    definition = options.age_definition or ("reached" if reached else "completed")

    by_kind = _by_kind(columns, blocks, about, options, notes)
    several = len(by_kind.keys() - {TFR}) > 1
    found: list[Measure] = []
    for kind, own in by_kind.items():
        words = plain(" ".join(dict.fromkeys(block.words for block in own)))
        everything = f"{words} {about}"
        is_cohorts = kind != WOMEN and (kind != EXPOSURE or several or reached)
        measure = Measure(
            kind,
            long_rows(cells, labelled, own),
            cells,
            shape or ("VV" if definition == "reached" and is_cohorts else "RR"),
            per=women_in_rate(words) or women_in_rate(about),
            components=bool(COMPONENTS.search(everything)) and "specific" not in everything,
            from_zero="order" in roles and cols.counts_from_zero(cells, roles["order"]),
            notes=tuple(notes),
        )
        counted = count_date(everything) or count_date(" ".join(measure.labels("year")))
        measure = _counted_once(replace(measure, counted=counted), columns, options, words, about)
        in_thousands = THOUSANDS.search(words if several else everything)
        found += _with_tfr_apart(_in_persons(measure) if in_thousands else measure)
    return found


def _counted_once(
    measure: Measure, columns: Columns, options: Options, words: str, about: str
) -> Measure:
    """The measure without the other sex, and without breakdowns beside their totals."""
    cells = columns.cells
    chosen = {cols.find_column(cells, name) for name in options.where or ()}
    chosen |= {columns.repeats.get(column or "") for column in chosen}
    sexes = [column for column in columns.kinds if cols.is_sex(cells, column)]
    is_mixed = bool(set(sexes) - chosen) or _says_men(measure, words, about)
    measure = tidy.one_sex(measure, is_mixed=is_mixed)
    texts = [column for column in columns.texts if column not in chosen]
    for column in columns.parts if measure.kind != TFR else ():
        measure = tidy.added_up(measure, column)
    if measure.is_births and not measure.has_orders:
        tidy.check_no_hidden_order(measure, texts, columns.unknown)
    if measure.kind == WOMEN and not measure.is_of_women:
        if parse_sex(about) == "female" or set(sexes) & chosen:
            female = tidy.categories(np.zeros(len(measure.rows), np.int8), ["female"])
            measure = replace(measure, rows=measure.rows.assign(sex=female))
        else:
            tidy.check_no_hidden_sex(measure, texts, columns.unknown)
    return tidy.without_breakdowns(measure, columns.texts + sexes * measure.is_births)


def _says_men(measure: Measure, words: str, about: str) -> bool:
    """Whether a table's words speak of men or of both sexes. Women named as such are still read."""
    men, women = r"\b(both sexes|males?|men)\b", r"\b(females?|women)\b"
    if measure.kind == WOMEN and re.search(men, f"{words} {about}"):
        return True
    return bool(re.search(men, f"{words} {about}")) and not re.search(women, f"{words} {about}")


def _in_persons(measure: Measure) -> Measure:
    if measure.kind not in (BIRTHS, EXPOSURE, WOMEN):
        return measure
    note = f"The {measure.kind} in {measure.cells.name} are in thousands."
    rows = measure.rows.assign(value=measure.rows["value"] * 1000)
    return replace(measure, rows=rows, notes=(*measure.notes, note))


def _with_tfr_apart(measure: Measure) -> Iterator[Measure]:
    """The measure, and as one more its rows that have the TFR in place of an age or order."""
    for axis in ("age", "order") if measure.kind != TFR else ():
        if labels := [text for text in measure.labels(axis) if describe(text).measure == TFR]:
            is_tfr = measure.rows[axis].isin(labels)
            total = tidy.categories(np.zeros(is_tfr.sum(), np.int8), ["total"])
            yield replace(measure, kind=TFR, rows=measure.rows[is_tfr].assign(**{axis: total}))
            measure = replace(measure, rows=measure.rows[~is_tfr])
    yield measure


def _by_kind(
    columns: Columns, blocks: list[Block], about: str, options: Options, notes: list[str]
) -> dict[str, list[Block]]:
    said = [block.said("measure") for block in blocks]
    all_said = {*said, *(block.said("sex") for block in blocks)}
    tfr = [block for block, kind in zip(blocks, said, strict=True) if kind == TFR]
    if tfr and _schedule(columns, tfr).is_of_births:  # It is a rate of all orders at each age.
        said = [RATES if kind == TFR else kind for kind in said]
    unsaid = [block for block, kind in zip(blocks, said, strict=True) if kind is None]
    guessed = _unsaid_kinds(columns, unsaid, all_said, about, options, notes)
    found: dict[str, list[Block]] = {}
    for block, own in zip(blocks, said, strict=True):
        kind = own or guessed[block]
        stated = {None: kind, "count": BIRTHS}.get(options.unit, RATES)
        kind = stated if kind in (BIRTHS, RATES) and stated not in all_said else kind
        found.setdefault(kind, []).append(block)
    return found


def _unsaid_kinds(
    columns: Columns,
    blocks: list[Block],
    all_said: set[str | None],
    about: str,
    options: Options,
    notes: list[str],
) -> dict[Block, str]:
    """What blocks measure whose names do not say. `all_said` has what any name says."""
    kinds, has_births = {}, bool(all_said & {BIRTHS, RATES})
    for block in (block for block in blocks if has_births or block.said("sex")):
        shape = _schedule(columns, [block])
        is_alone = describe(block.column) == Heading(sex="female") and "male" not in all_said
        if (is_alone and not shape.is_of_births) or (shape.is_level and has_births):
            kinds[block] = WOMEN
    if not (rest := [block for block in blocks if block not in kinds]):
        return kinds
    titled, shape = first_measure(about), _schedule(columns, rest)
    orders = [block.axes["order"] for block in rest if "order" in block.axes]
    has_order = "order" in columns.roles or not all(map(special_label, orders))
    if titled and not (titled == WOMEN and (has_order or shape.is_of_births)):
        kind = titled
    elif has_order or shape.is_of_births or TFR in all_said or (orders and BIRTHS in all_said):
        per_1000 = TFR in all_said or (shape.may_be_rates and not has_order)
        kind = RATES if 0 < shape.largest < 1 or (per_1000 and shape.largest < 600) else BIRTHS
        if options.unit is None and (kind == RATES or not has_order):
            notes.append(
                f"The numbers in {columns.cells.name} are taken to be {kind}, by their size and "
                "their rise and fall with age. If they are not, give --unit."
            )
    else:
        kind = WOMEN
    return kinds | dict.fromkeys(rest, kind)


def _schedule(columns: Columns, blocks: list[Block]) -> Schedule:
    ages = [
        np.full(len(block.rows), middle_age(block.axes["age"]), np.float32)
        if "age" in block.axes
        else columns.ages[block.rows]
        for block in blocks
    ]
    return schedule(np.concatenate(ages), values_of(columns.cells, blocks))
