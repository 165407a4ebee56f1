"""What differs in the data and the settings behind two forecasts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.charts.parts import wording
from forecast.comparison.pairs import Pair
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.beliefs import starting_priors
from forecast.models.former import FORMER_ASSUMPTIONS, LONG_RUN, OTHER_LONG_RUNS
from forecast.models.parameters import LABELS
from forecast.models.priors import Priors
from forecast.models.reference.reference import shipped
from forecast.results.result import Result
from forecast.years import in_words

Row = tuple[str, str, str]
_NONE = "none"


def differing_inputs(pair: Pair) -> pd.DataFrame:
    """A row for each thing that differs, in words: `what`, `earlier`, `later`."""
    first, second = map(_described, pair.both)
    rows = [(what, first[what], second[what]) for what in first if first[what] != second[what]]
    if pair.same_population:
        rows += _revisions(pair.earlier.data, pair.later.data)
    rows += _other_contents(pair, {what for what, _, _ in rows})
    rows += _prior_rows(pair)
    rows += _by_name("Assumption", *map(_assumptions, pair.both))
    return pd.DataFrame(rows, columns=["what", "earlier", "later"])


def _described(result: Result) -> dict[str, str]:
    data, fit, people = result.data, result.fit, result.population
    shares = ", ".join(f"{name} {share:.0%}" for name, share in fit.weights.items() if share)
    reference, base = fit.settings.reference, _NONE
    if people is not None:
        who = "females" if people.women_only else "people"
        base = f"from {float(people.total[..., 0].median()):,.0f} {who}"
        base += f" in {int(people.total['year'][0])}" + " (simulated)" * people.simulated
    return {
        "Forecast of": wording.subject(result),
        "Years of data": in_words(data.years),
        "Ages": in_words(data.ages) + ", in groups" * bool(data.age_groups),
        "Birth orders": ", ".join(data.order_labels) if data.has_orders else _NONE,
        "Later totals": result.latest.description if result.latest else _NONE,
        "Forecast years": in_words(result.draws["year"].values),
        "Model": wording.MODEL_NAMES[fit.model] + f" ({shares})" * bool(shares),
        "Reference": "the package's" if reference is None else reference.description,
        "What-if": result.what_if or _NONE,
        "Centred on": result.target.description if result.target else _NONE,
        "Condition": result.condition or _NONE,
        "Population projection": base,
        "Draws": f"{result.draws.sizes['chain'] * result.draws.sizes['draw']:,}",
        "Seed": str(fit.seed),
    }


def _revisions(one: FertilityData, other: FertilityData) -> Iterator[Row]:
    """The years whose births or women differ, with the year in which the rates differ most."""
    years = np.intersect1d(one.years, other.years)
    # Where the ages differ, the first and the last may hold the births outside them.
    ages = np.intersect1d(one.ages, other.ages)
    ages = ages if np.array_equal(one.ages, other.ages) else ages[1:-1]
    orders = np.arange(min(len(one.orders), len(other.orders)))
    cells, tfr = [], []
    for data in (one, other):
        at = np.ix_(years - data.years[0], ages - data.ages[0])
        births = np.add.reduceat(data.births, orders, axis=-1)
        cells.append(np.concatenate([births[at], data.exposure[at][..., None]], axis=-1))
        tfr.append(data.rates[years - data.years[0]].sum(axis=(1, 2)))
    revised = ~np.isclose(cells[0], cells[1], rtol=1e-4, atol=0.05).all(axis=(1, 2))
    if revised.any():
        most = np.where(revised, np.abs(tfr[1] - tfr[0]), -1).argmax()
        before, after = (f"TFR {own[most]:.3f} in {years[most]}" for own in tfr)
        yield f"Past data, revised in {in_words(years[revised])}", before, after


def _other_contents(pair: Pair, said: set[str]) -> Iterator[Row]:
    """What differs although its description is the same."""
    one, other = (result.fit.settings for result in pair.both)
    if "Reference" not in said and one.reference is not other.reference:
        first, second = ((own.reference or shipped()).parameters for own in (one, other))
        if not first.equals(second):
            yield "Reference", "one set of learnt values", "another, from as many populations"
    if not all(
        np.allclose(getattr(one.tables, name), getattr(other.tables, name))
        for name in ("progression", "intervals")
    ):
        yield "Martinelle's tables", "one set", "another"
    before, after = pair.earlier.latest, pair.later.latest
    if "Later totals" not in said and before and after and not before.totals.equals(after.totals):
        yield "Later totals", before.description, "other figures, to the same date"


def _by_name(kind: str, first: Mapping[str, str], second: Mapping[str, str]) -> Iterator[Row]:
    """The settings that differ. Those that only one has, as from another release, share a row."""
    for name in first:
        if name in second and first[name] != second[name]:
            yield f"{kind} {name}", first[name], second[name]
    if first.keys() != second.keys():
        before = ", ".join(name for name in first if name not in second)
        after = ", ".join(name for name in second if name not in first)
        yield f"{kind}s that only one has", before or _NONE, after or _NONE


def _prior_rows(pair: Pair) -> Iterator[Row]:
    """The priors that differ. Defaults that only follow the data or the reference share a row."""
    first, second = (_ranges(one.fit.priors) for one in pair.both)
    if first == second:
        return
    before, after = map(_default_ranges, pair.both)
    following = [
        name
        for name in first
        if name != LONG_RUN and before.get(name) == first[name] != second.get(name)
        if name in after and second.get(name) == after[name]
    ]
    # The long run has other names, which say nothing new where they agree with it.
    same = [
        name
        for name in OTHER_LONG_RUNS
        if all(name in own and own[name] == own.get(LONG_RUN) for own in (first, second))
    ]
    for name in {*following, *same}:
        del first[name], second[name]
    for what, one, other in _by_name("Prior", first, second):
        name = what.removeprefix("Prior ")
        yield (
            what,
            one + " (default)" * (before.get(name) == one),
            other + " (default)" * (after.get(name) == other),
        )
    if names := ", ".join(name for name in following if name not in same):
        yield (
            "Default priors that follow the data and the reference",
            names,
            "other ranges of these",
        )


def _default_ranges(result: Result) -> dict[str, str]:
    """The priors that this fit would have had if none were stated."""
    try:
        return _ranges(starting_priors(result.data, replace(result.fit.settings, priors=Priors())))
    except (InputError, KeyError):  # as with the reference in a file of an older release
        return {}


def _ranges(priors: Priors) -> dict[str, str]:
    found = {}
    for name, prior in priors.items():
        spans = [wording.span(low, high, "g") for low, high in prior.ranges]
        labelled = zip(LABELS.get(prior.dim, ()), spans, strict=False)
        each = "; ".join(f"{prior.dim} {label}: {span}" for label, span in labelled)
        found[name] = each if len(set(spans)) > 1 else spans[0]
    return found


def _assumptions(result: Result) -> dict[str, str]:
    unstated = {name: one.default for name, one in FORMER_ASSUMPTIONS.items()}
    assumed = unstated | dict(result.fit.settings.assumptions)
    return {name: f"{value:g}" for name, value in assumed.items()}
