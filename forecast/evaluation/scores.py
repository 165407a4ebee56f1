"""Error, CRPS, coverage and width of one forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.evaluation.targets import Target, targets_by_order
from forecast.summaries import FAN

LEVELS = (20, 50, 80, 95)
COVERAGES = tuple(f"coverage{level}" for level in LEVELS)
SCORES = ("error", "bias", "crps", *COVERAGES, "width80", "width95")


def score_forecast(rates: Array, data: FertilityData, jump_off: int) -> pd.DataFrame:
    """Score (draw, year, age, order) rates from a jump-off, against the later years of `data`.

    There is a row for each measure, order and horizon. Of the rates by age, coverage is the mean
    over ages and every other score the sum, so that all are in births per woman. Those of the mean
    age are in years, and a year without births has none.
    """
    later = data.rates[None, data.years > jump_off][:, : rates.shape[1]]
    outcomes = targets_by_order(later, data, jump_off)
    parts = [
        score_target(
            order,
            replace(forecast, counted=forecast.counted & outcome.counted),
            outcome.values[..., 0],
        )
        for (order, forecast), (_, outcome) in zip(
            targets_by_order(rates, data, jump_off), outcomes, strict=True
        )
    ]
    return pd.DataFrame({key: np.concatenate([part[key] for part in parts]) for key in parts[0]})


def score_cells(draws: Array, observed: Array) -> dict[str, Array]:
    """The quantiles of `FAN` and the `SCORES` of draws, (..., draw), against outcomes, (...).

    `bias` is the median less the outcome and `error` its size. Intervals are equal-tailed.
    CRPS = E|X - y| - E|X - X'| / 2 (Gneiting and Raftery 2007), from the sorted draws. A single
    draw is a point forecast: its CRPS is its error, and it has no intervals.
    """
    ordered = np.sort(draws, axis=-1)
    scores = {name: np.full(observed.shape, np.nan) for name in (*FAN, *SCORES)}
    median = _quantile(ordered, 0.5)
    error = np.abs(median - observed)
    scores.update(q50=median, bias=median - observed, error=error, crps=error)
    if draws.shape[-1] == 1:
        return scores
    scores["crps"] = _crps(observed, ordered)
    scores.update({name: _quantile(ordered, level) for name, level in FAN.items()})
    for level in LEVELS:
        low, high = (_quantile(ordered, 0.5 + side * level / 200) for side in (-1, 1))
        scores[f"coverage{level}"] = (low <= observed) & (observed <= high)
    scores.update(width80=scores["q90"] - scores["q10"], width95=scores["q975"] - scores["q025"])
    return scores


def score_target(order: str, target: Target, observed: Array) -> dict[str, Array]:
    """The columns of one measure's rows, against its outcomes, (row, cell)."""
    kept = target.counted.any(axis=1)
    rows = {
        "measure": np.full(kept.sum(), target.measure),
        "order": np.full(kept.sum(), order),
        "horizon": target.horizon[kept],
        "age": target.age[kept],
    }
    counted = target.counted[kept]
    for name, cells in {"observed": observed, **score_cells(target.values, observed)}.items():
        total = (cells[kept] * counted).sum(axis=1)
        if target.measure == "asfr" and name in ("observed", *FAN):
            total = np.full(len(total), np.nan)  # a sum of quantiles is no quantile
        rows[name] = total / counted.sum(axis=1) if name in COVERAGES else total
    return rows


def _quantile(ordered: Array, level: float) -> Array:
    """`np.quantile` along a last axis that is already sorted."""
    position = level * (ordered.shape[-1] - 1)
    low, high = ordered[..., int(np.floor(position))], ordered[..., int(np.ceil(position))]
    return low + (position % 1) * (high - low)


def _crps(observed: Array, ordered: Array) -> Array:
    """Of n sorted draws, the i-th lies above i of the others and below n - 1 - i."""
    count, errors = ordered.shape[-1], np.subtract(ordered, observed[..., None], dtype=float)
    half_spread = errors @ (2.0 * np.arange(count) - count + 1) / (count * (count - 1))
    return np.abs(errors).mean(axis=-1) - half_spread
