"""How likely the later figures are, given a draw's rates.

In logs, each kind of figure is normal around something linear in the draw's indicators:

    a year's births, as the totals count them = births at the expected women + women + tie
    a period's births                         = what `months` makes of the years + provisional
    a year's births by age, added up          = births at the expected women + women
    a published TFR                           = TFR + its own tie + provisional + rounding
    a band's share of a year's TFR            = that share + detail

"Women" is the error in their expected number. A tie is the gap between a source and the data, as
when one counts births by the date of registration. It is a random walk, and years that both have
pin it down. Both are mostly small and now and then large, so they are Student-t.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.latest import indicators as place
from forecast.latest.indicators import FEWEST_BIRTHS, indicators
from forecast.latest.months import Months, given_years
from forecast.latest.totals import BIRTHS, TFR, Latest
from forecast.latest.women import women_ahead

OVERLAP = 6  # years of the data that are used for the tie and the season
# A tie's yearly step is the first + the second × the gap, up to the third. Sources that differ
# also drift apart; `benchmarks/latest.py` learns by how much. A long overlap shows its own steps.
TIE_STEP = 0.00004, 0.7, 0.01
UNTIED, _ANY_TIE = 0.01, 0.1  # the standard deviation of the gap without an overlap, and before one
FREEDOM = 3  # of the Student-t errors
_SHARED = 0.5  # the correlation between provisional errors
_DETAIL = 0.01  # real schedules move in more ways than the models' do
_YEARS_OF_SHARES = 3  # the latest, which say what the earlier ones would
_FEW_BIRTHS = 1200  # a year; below that, its months are added up
_EXACT = 1e-6


@dataclass(frozen=True)
class Likelihood:
    """The figures, boiled down: `values` are `predicted` plus uncorrelated `errors` of variance 1.

    Attributes:
        values: (value,).
        design: (value, year, indicator), for the years from the first after the data.
        roots: Of the covariances of the errors' normal part, the women's and the tie's.
        women: Those expected in these years, (year, age).
        counted: For the births as the totals count them, in logs: the intercept (year,), the
            slopes (year, year, indicator) and the root of the covariance (year, year).
    """

    values: Array
    design: Array
    roots: tuple[Array, ...]
    women: Array
    counted: tuple[Array, Array, Array]

    def predicted(self, found: Array) -> Array:
        """What each draw expects, (draw, value), from its indicators, (draw, year, indicator)."""
        return np.tensordot(found[:, : len(self.women)], self.design, axes=([1, 2], [1, 2]))

    def errors(self, count: int, rng: np.random.Generator) -> Array:
        """Draws of the errors, (draw, value)."""
        normal, *heavy = (rng.standard_normal((count, len(one))) @ one.T for one in self.roots)
        return normal + sum(
            one * np.sqrt((FREEDOM - 2) / rng.chisquare(FREEDOM, (count, 1))) for one in heavy
        )

    def births(self, found: Array, rng: np.random.Generator) -> Array:
        """Each year's births as the totals count them, (draw, year), given updated indicators."""
        intercept, slopes, root = self.counted
        mean = intercept + np.tensordot(found[:, : len(self.women)], slopes, axes=([1, 2], [1, 2]))
        return np.exp(mean + rng.standard_normal(mean.shape) @ root.T)


@dataclass(frozen=True)
class _Figures:
    """Figures that are `design` @ indicators + `on_women` @ women + `on_tie` @ tie + `errors`."""

    values: Array
    design: Array
    on_women: Array
    on_tie: Array
    errors: Array


def likelihood(latest: Latest, data: FertilityData) -> Likelihood:
    """That of the figures, for the years up to the one after their last."""
    years = np.arange(data.years[-OVERLAP:][0], latest.last_year + 2)
    past = int((years <= latest.jump_off).sum())
    women, ahead = women_ahead(data, latest.by_age, len(years) - past)
    known = _known(latest, data, women, past)
    totals = latest.totals[latest.totals["year"] >= years[0]]
    births, tfr = (totals[totals["measure"] == measure] for measure in (BIRTHS, TFR))
    parts = [_births(births, years, known), _tfr(tfr, years, known), _by_age(known, past)]
    values, design, on_women, on_tie = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("values", "design", "on_women", "on_tie")
    )
    values -= np.tensordot(design[:, :past], known[:past], axes=2)
    design = design[:, past:]

    of_women = linalg.block_diag(np.zeros((past, past)), ahead)
    of_tie = _tie(births, years, known[:, place.AT_BIRTHS])
    errors = linalg.block_diag(*(part.errors for part in parts)) + _EXACT**2 * np.eye(len(values))
    sources = errors, on_women @ of_women @ on_women.T, on_tie @ of_tie @ on_tie.T
    whiten = np.linalg.inv(np.linalg.cholesky(np.sum(sources, axis=0)))
    values, flat = whiten @ values, whiten @ design.reshape(len(values), -1)

    gain = (of_women @ on_women.T + of_tie @ on_tie.T)[past:] @ whiten.T
    slopes = -(gain @ flat).reshape(-1, *design.shape[1:])
    slopes[..., place.AT_BIRTHS] += np.eye(len(women))
    counted = gain @ values, slopes, _root((of_women + of_tie)[past:, past:] - gain @ gain.T)

    # Many months say no more about a few years than a few numbers do.
    turn, strengths, _ = np.linalg.svd(flat, full_matrices=False)
    telling = turn[:, strengths > 0.01].T
    design = (telling @ flat).reshape(-1, *design.shape[1:])
    roots = tuple(_root(telling @ whiten @ one @ whiten.T @ telling.T) for one in sources)
    return Likelihood(telling @ values, design, roots, women, counted)


def rates_by_age(latest: Latest, women: Array) -> Array:
    """The later years' rates at these women, (year, age); NaN where births are not known by age."""
    rates = np.full(women.shape, np.nan)
    if latest.by_age is not None:
        rows = latest.years_by_age - latest.jump_off - 1
        rates[rows] = ratio(latest.by_age.births[rows], women[rows])
    return rates


def gaps(totals: pd.DataFrame, years: Array, own: Array) -> pd.Series:
    """The log of one measure's totals less the data's `own` log, in the whole years of both."""
    months = totals["last_month"] - totals["first_month"] + 1
    sums = totals.assign(months=months).groupby("year")[["value", "months"]].sum()
    whole = sums["value"][sums["months"] == 12].clip(lower=_EXACT)
    return (np.log(whole) - pd.Series(own, years)).dropna()


def _root(covariance: Array) -> Array:
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(sizes, 0))


def _known(latest: Latest, data: FertilityData, women: Array, past: int) -> Array:
    """The indicators of the years whose births are known by age, (year, indicator); else NaN."""
    rates = np.concatenate([data.rates[-past:].sum(axis=-1), rates_by_age(latest, women)])
    return indicators(rates, np.concatenate([data.exposure[-past:], women]), data.ages)


def _births(totals: pd.DataFrame, years: Array, known: Array) -> _Figures:
    yearly = float(np.exp(np.nanmedian(known[:, place.AT_BIRTHS])))
    start = 12 * (totals["year"].to_numpy()[:, None] - years[0]) - 1
    month = np.arange(12 * len(years)) - start
    within = (month >= totals[["first_month"]].values) & (month <= totals[["last_month"]].values)
    births, errors = totals["value"].to_numpy(), _provisional(totals)
    if yearly < _FEW_BIRTHS:
        same = np.unique(totals["year"])[:, None] == totals["year"].to_numpy()
        within, births, errors = same @ within, same @ births, same @ errors @ same.T
    births = np.maximum(births, FEWEST_BIRTHS)
    values, on_years, of_months = given_years(years, within, births, yearly, Months())
    design = _on(place.AT_BIRTHS, on_years, known)
    errors = of_months + errors / np.outer(births, births)
    return _Figures(values, design, on_years, on_years, errors)


def _tfr(totals: pd.DataFrame, years: Array, known: Array) -> _Figures:
    tfr, rows = totals["value"].to_numpy(), (totals[["year"]].values == years).astype(float)
    decimals = next((n for n in range(1, 6) if np.allclose(tfr.round(n), tfr, 0, 1e-9)), 6)
    errors = _provisional(totals) + np.eye(len(tfr)) * 0.01**decimals / 12
    errors = (
        errors / np.outer(tfr, tfr) + rows @ _tie(totals, years, known[:, place.AT_TFR]) @ rows.T
    )
    return _Figures(np.log(tfr), _on(place.AT_TFR, rows, known), 0 * rows, 0 * rows, errors)


def _by_age(known: Array, past: int) -> _Figures:
    used = np.zeros(known.shape, bool)
    rows = past + np.flatnonzero(np.isfinite(known[past:, place.AT_BIRTHS]))
    used[rows, place.AT_BIRTHS] = used[rows[-_YEARS_OF_SHARES:], place.AT_BANDS] = True
    design = np.eye(used.size)[used.ravel()].reshape(-1, *used.shape)
    on_women = design[..., place.AT_BIRTHS]
    errors = np.diag(_DETAIL**2 * (1 - on_women.sum(axis=1)))
    return _Figures(known[used], design, on_women, 0 * on_women, errors)


def _on(indicator: int, weights: Array, known: Array) -> Array:
    design = np.zeros((len(weights), *known.shape))
    design[..., indicator] = weights
    return design


def _provisional(totals: pd.DataFrame) -> Array:
    error = totals["error"].to_numpy()
    return np.outer(error, error) * (_SHARED + (1 - _SHARED) * np.eye(len(error)))


def _tie(totals: pd.DataFrame, years: Array, own: Array) -> Array:
    """The covariance of the log gap between a source and the data, (year, year)."""
    seen, (least, share, most) = gaps(totals, years, own), TIE_STEP
    size = _ANY_TIE if len(seen) else UNTIED
    step = min(least + share * seen.abs().iloc[-2:].max(), most) if len(seen) else least
    own_steps = np.diff(seen) / np.sqrt(np.diff(seen.index))
    variance = (step**2 + least**2 * len(own_steps) + own_steps @ own_steps) / (1 + len(own_steps))
    since = years - years[0]
    return size**2 + variance * np.minimum.outer(since, since)
