"""Later figures: the whole's, those of single regions, and what each means for the other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.latest.reading import purpose_of, read_latest
from forecast.latest.totals import BIRTHS, Latest, as_totals
from forecast.latest.updating import updated, years_needed
from forecast.reading.loading import is_layout, load, measures_of
from forecast.reading.options import Options
from forecast.regions.territory.names import label_among, listed
from forecast.regions.territory.totals import is_called_total
from forecast.results.result import Result
from forecast.summaries import COUNTED, RATE_DIMS, RATES

_PERIOD = ["year", "first_month", "last_month"]
_YEARLY_DRIFT = 0.02  # of some regions' births against the others', beyond chance


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionsLatest(Latest):
    """The whole's later figures, with those of the regions that have their `own`."""

    own: Mapping[str, Latest] = field(default_factory=dict)

    @classmethod
    def of(cls, whole: Latest, own: Mapping[str, Latest]) -> "RegionsLatest":
        return cls(**{one.name: getattr(whole, one.name) for one in fields(Latest)}, own=own)


def own_figures(latest: Latest | None) -> Mapping[str, Latest]:
    """Those of the regions that have any."""
    return latest.own if isinstance(latest, RegionsLatest) else {}


def read_regions_latest(
    given: Any, whole: FertilityData, regions: Mapping[str, FertilityData]
) -> Latest | None:
    """As `read_latest`, where tables may also have rows of the regions."""
    if given is None or isinstance(given, Latest):
        return read_latest(given, whole)
    sources = list(given) if isinstance(given, list | tuple) else [given]
    layouts = list(filter(is_layout, sources))
    of_whole: list[Any] = []
    of_region: dict[str, list[Any]] = {}
    called, strangers = [], list[str]()
    for source in (one for one in sources if not is_layout(one)):
        labels = _labels_in(source, layouts, [whole.name, *regions])
        named = {name: label_among(name, labels) for name in regions}
        for name in filter(named.get, regions):
            of_region.setdefault(name, []).append(source)
        others = [label for label in labels if label not in named.values()]
        total = label_among(whole.name, others) or next(filter(is_called_total, others), None)
        if total or not any(named.values()):
            of_whole.append(source)
            called += [total] if total else []
        if any(named.values()):
            strangers += [label for label in others if label != total]
    names = (*whole.other_names, *called)
    latest = read_latest([*of_whole, *layouts], replace(whole, other_names=names))
    if not of_region:
        return latest
    found = {name: read_latest([*own, *layouts], regions[name]) for name, own in of_region.items()}
    own = {name: one for name, one in found.items() if one is not None}
    latest = latest or Latest(jump_off=int(whole.years[-1]), totals=as_totals([]))
    implied = _implied(own, regions, latest)
    notes = [f"Later figures of their own bring {listed(list(own))} up to date."]
    notes += [
        f"The later figures of {listed(strangers)} are not used: no region has that name."
    ] * bool(strangers)
    if len(implied):
        notes.append(
            "Where the whole has no figure, its births are those of the regions that have one, "
            f"over their share in {latest.jump_off}, with the error of that."
        )
    changed = replace(
        latest,
        totals=as_totals([*latest.totals.values, *implied.values]),
        notes=(*notes, *latest.notes),
        warnings=(*latest.warnings, *(f"{k}: {w}" for k, v in own.items() for w in v.warnings)),
        simulated=latest.simulated or any(one.simulated for one in own.values()),
    )
    if (last := max(one.last_year for one in own.values())) > changed.last_year:
        raise InputError(
            "latest",
            f"regions have a TFR or rates for {last}, and nothing tells the whole's births then",
            "Add the whole's figure of that year, or give the regions' numbers of births.",
        )
    return RegionsLatest.of(changed, own)


def _labels_in(source: Any, layouts: Sequence[Any], names: Sequence[str]) -> list[str]:
    """The populations that a table names."""
    if isinstance(source, FertilityData | pd.Series):
        return []
    loaded = load([source, *layouts], Options(), purpose_of(names), strict=False)
    measures = measures_of(loaded, lambda _: True, "births or the TFR", by_year=True)[0]
    return list({label: None for one in measures for label in one.labels("population") if label})


def _implied(
    own: Mapping[str, Latest], regions: Mapping[str, FertilityData], whole: Latest
) -> pd.DataFrame:
    """The whole's births in the later years in which only regions have figures."""
    last = {name: data.births[-1].sum() for name, data in regions.items()}
    rows = pd.concat(one.totals.assign(before=last[name]) for name, one in own.items())
    rows = rows[(rows["measure"] == BIRTHS) & ~rows["year"].isin(whole.totals["year"])]
    rows = rows[(rows["year"] > whole.jump_off) & ~rows["year"].isin(whole.years_by_age)]
    sums = rows.groupby(_PERIOD)[["value", "error", "before"]].sum().reset_index()
    # Where regions report different periods, those that most births stand behind are taken.
    kept: list[Any] = []
    for row in sums.sort_values("before", ascending=False, kind="stable").itertuples():
        rivals = (one for one in kept if one.year == row.year)
        if all(r.last_month < row.first_month or r.first_month > row.last_month for r in rivals):
            kept.append(row)
    sums = sums.loc[[row.Index for row in kept]]
    share = (sums["before"] + 1e-9) / sum(last.values())
    unseen = (1 - share).clip(lower=0).round(6)
    chance = unseen * (1 / (sums["value"] + 1) + 1 / (sums["before"] + 1))
    drift = (_YEARLY_DRIFT * unseen) ** 2 * (sums["year"] - whole.jump_off)
    value = sums["value"] / share
    error = np.hypot(sums["error"] / share, value * np.sqrt(chance + drift))
    return as_totals(sums[_PERIOD].assign(measure=BIRTHS, value=value, error=error))


def brought_up_to_date(
    births: Array,
    women: Array,
    latest: Latest,
    data: FertilityData,
    counted: Array | None,
    seed: np.random.SeedSequence,
) -> Array:
    """A region's own (draw, year, age, order) births, given its later figures.

    `counted` is `counted_per_birth` of the whole, (draw, year).
    """
    horizon = len(women)
    rates = (births / women[..., None]).astype(np.float32)
    rates = rates[:, np.minimum(np.arange(max(horizon, years_needed(latest))), horizon - 1)]
    years = data.years[-1] + 1 + np.arange(rates.shape[1])
    plain = xr.Dataset({RATES: (RATE_DIMS, rates[None])}, {"year": years})
    after = updated(plain, latest, data, seed).isel(chain=0, year=slice(horizon))
    births = after[RATES].values * women[..., None]
    if COUNTED in after:
        wanted = after[COUNTED].values / (1 if counted is None else np.nan_to_num(counted, nan=1))
        births *= np.nan_to_num(ratio(wanted, births.sum(axis=(2, 3)), 1), nan=1)[..., None, None]
    return births.astype(np.float32)


def for_regions(total: Result) -> Latest | None:
    """The whole's figures as a region's result has them: no later year counts as observed."""
    if (latest := total.latest) is None:
        return None
    note = (
        f"The later figures are those of {total.data.name} as a whole. A region's part in them is "
        f"estimated from its departures{', and from any of its own' * bool(own_figures(latest))}."
    )
    by_age = latest.by_age
    if by_age is not None:
        by_age = replace(by_age, exposure=np.full(by_age.exposure.shape, np.nan))
    return replace(latest, by_age=by_age, notes=(note, *latest.notes))


def counted_per_birth(total: Result, women: Array) -> Array | None:
    """The births of the later totals over those of the rates and `women`, (chain, draw, year).

    The totals may count other births and imply other women. It is NaN in years without totals.
    """
    if COUNTED not in total.draws:
        return None
    return ratio(total.draws[COUNTED].values, (total.asfr.values * women).sum(axis=-1), np.nan)
