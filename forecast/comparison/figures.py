"""The differences between two forecasts, and how the years since fell in the earlier one."""

import numpy as np
import pandas as pd

from forecast.charts.parts.series import Series, known_years
from forecast.comparison.pairs import MEASURES, Pair, has_fan
from forecast.latest.totals import FORECAST, OBSERVED
from forecast.summaries import FAN

SIDES = ("earlier", "later")
_INSIDE = {"inside_80": ("q10", "q90"), "inside_95": ("q025", "q975")}


def differences(pair: Pair) -> pd.DataFrame:
    """A row for each measure and year or cohort that both have, and at least one projects."""
    tables = []
    for measure, (first, second) in pair.series.items():
        sides = [_whole(first).add_prefix("earlier_"), _whole(second).add_prefix("later_")]
        table = pd.concat(sides, axis=1, join="inner").sort_index()
        table = table[table.index.isin([*first.forecast.index, *second.forecast.index])]
        table.insert(0, "difference", table["later_q50"] - table["earlier_q50"])
        labels = {"year": pd.NA, "cohort": pd.NA, MEASURES[measure].along: table.index}
        named = pd.DataFrame({"measure": measure, **labels}, table.index)
        tables.append(named.astype({"year": "Int64", "cohort": "Int64"}).join(table))
    return pd.concat(tables, ignore_index=True)


def outcomes(pair: Pair) -> pd.DataFrame:
    """A row for each year that the earlier had no figures of, and that the later has."""
    rows = []
    for measure in ("tfr", "mean_age") if pair.same_population else ():
        first, second = pair.series[measure]
        since = _whole(second)
        unknown = first.forecast.index.difference(list(known_years(pair.earlier)))
        for year in unknown.intersection(since.index):
            status, value = since.loc[year, ["status", "q50"]]
            # Later totals tell the TFR, and next to nothing of the mothers' ages.
            if status == FORECAST or (status != OBSERVED and measure != "tfr"):
                continue
            fan = first.forecast.loc[year]
            row = {"measure": measure, "year": year, "status": status, "value": value, **fan}
            if has_fan(pair.earlier):
                draws = getattr(pair.earlier, measure).sel(year=year).values
                row["percentile"] = 50 * (np.mean(draws < value) + np.mean(draws <= value))
                row |= {name: fan[a] <= value <= fan[b] for name, (a, b) in _INSIDE.items()}
            rows.append(row)
    kinds = {"measure": object, "year": int, "status": object}
    kinds |= dict.fromkeys(["value", *FAN, "percentile"], float)
    table = pd.DataFrame(rows, columns=[*kinds, *_INSIDE])
    return table.astype({**kinds, **dict.fromkeys(_INSIDE, "boolean")})


def _whole(shown: Series) -> pd.DataFrame:
    """The past and the forecast as `status` and the quantiles, which are equal in the past."""
    past = pd.DataFrame({"status": OBSERVED, **dict.fromkeys(FAN, shown.observed.astype(float))})
    ahead = shown.forecast.assign(
        status=[shown.status.get(at, FORECAST) for at in shown.forecast.index]
    )
    return pd.concat([past, ahead]).dropna(subset="q50")
