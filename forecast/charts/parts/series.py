"""One measure along one dimension: what was observed, and the forecast's quantiles."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import xarray as xr

from forecast.charts.parts.choices import check_choice
from forecast.data import FertilityData
from forecast.demography.orders import require_orders
from forecast.errors import InputError
from forecast.latest.totals import FORECAST
from forecast.measures import incidence_rates
from forecast.results.result import Fit, Result
from forecast.summaries import RATES, SAMPLE, summarise

UNSEEN_SHARE = 0.02  # of the last year's TFR

Owner = TypeVar("Owner")
Found = TypeVar("Found")
Options = ParamSpec("Options")


def remembered(
    compute: Callable[Concatenate[Owner, Options], Found],
) -> Callable[Concatenate[Owner, Options], Found]:
    """Keep a function's answers for as long as its first argument, which is immutable, lives."""
    kept: WeakKeyDictionary[Owner, dict[Hashable, Found]] = WeakKeyDictionary()

    @wraps(compute)
    def recall(owner: Owner, /, *args: Options.args, **options: Options.kwargs) -> Found:
        answers, key = kept.setdefault(owner, {}), (args, frozenset(options.items()))
        if key not in answers:
            answers[key] = compute(owner, *args, **options)
        return answers[key]

    return recall


@dataclass(frozen=True)
class Series:
    """A measure by year, cohort or age.

    Attributes:
        observed: The values that the data give in full.
        forecast: The rest, as the columns `q025, q10, q50, q90, q975`.
        status: For those years of `forecast` that later figures cover, "observed" or "estimated".
    """

    observed: pd.Series
    forecast: pd.DataFrame
    status: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def ahead(cls, forecast: pd.DataFrame) -> "Series":
        """A forecast without a past."""
        return cls(forecast["q50"][:0], forecast)

    @property
    def joined(self) -> pd.DataFrame:
        """The forecast, starting from the observation just before it if there is one."""
        if self.forecast.empty or self.forecast.index[0] - 1 not in self.observed.index:
            return self.forecast
        start = self.forecast.index[0] - 1
        point = pd.DataFrame(self.observed[start], [start], self.forecast.columns)
        return pd.concat([point, self.forecast])


def quantiles(draws: xr.DataArray) -> pd.DataFrame:
    """The five quantiles of (chain, draw, x), indexed by x."""
    (along,) = set(draws.dims) - set(SAMPLE)
    return summarise(draws).set_index(along).drop(columns="mean")


@remembered
def series(result: Result, measure: str, **labels: Any) -> Series:
    """One of a result's measures, such as "tfr", with all dimensions but one fixed by `labels`.

    An `order` of None means all births together.
    """
    draws = _select(result, measure, labels)
    if "cohort" in draws.dims:
        return cohort_series(result, draws)
    if "year" not in draws.dims:
        return Series.ahead(quantiles(draws))
    status = known_years(result, by_order=labels.get("order") is not None)
    return Series(observed(result, measure, **labels), quantiles(draws), status)


def known_years(result: Result, *, by_order: bool = False) -> dict[int, str]:
    """The result's years that later figures cover, each "observed" or "estimated"."""
    if result.latest is None:
        return {}
    years = result.draws["year"].values.tolist()
    found = {year: result.latest.status(year, by_order=by_order) for year in years}
    return {year: status for year, status in found.items() if status != FORECAST}


def cohort_series(result: Result, draws: xr.DataArray) -> Series:
    """Split (chain, draw, cohort) into the cohorts seen to the last age, and the others."""
    if not draws.sizes["cohort"]:
        raise InputError(
            result.data.title,
            "no cohort is observed or forecast at all its ages",
            "Give a longer history, or forecast further ahead.",
        )
    table = quantiles(draws)
    finished = table.index <= result.data.years[-1] - result.data.ages[-1]
    return Series(table["q50"][finished], table[~finished])


def observed(result: Result, measure: str, **labels: Any) -> pd.Series:
    """A period measure in the data, chosen as in `series`."""
    if not result.data.has_ages:  # `series` has refused any other measure
        return pd.Series(result.data.tfr, pd.Index(result.data.years, name="year")).dropna()
    return _select(_history(result), measure, labels).isel(chain=0, draw=0).to_series()


def observed_births(data: FertilityData) -> pd.Series:
    """Each year's births."""
    return pd.Series(data.births.sum(axis=(1, 2)), data.years)


@remembered
def _history(result: Result) -> Result:
    """The observed rates as a result of one draw, so that the same formulas serve both.

    A year has no totals if it lacks women at ages that matter, as a survey's early years do.
    """
    data = result.data
    unseen, latest = data.exposure == 0, data.rates[-1].sum(axis=-1)
    unseen &= (unseen @ latest > UNSEEN_SHARE * latest.sum())[:, None]
    rates = incidence_rates(data).copy(data=np.where(unseen[..., None], np.nan, data.rates))
    rates = rates.expand_dims(chain=[0], draw=[0])
    return Result(fit=result.fit, draws=xr.Dataset({RATES: rates}))


def _select(result: Result, measure: str, labels: Mapping[str, Any]) -> xr.DataArray:
    labels = {dim: label for dim, label in labels.items() if label is not None}
    if "order" in labels:
        require_orders(result.data, "a chart of one order")
        check_choice("order", labels["order"], result.data.orders)
        measure += "_by_order"
    return getattr(result, measure).sel(labels)


def has_cohorts(result: Result) -> bool:
    """Whether any cohort is observed or forecast at all its ages."""
    return bool(result._of_cohorts.sizes["cohort"])


def fits_of(fit: Fit) -> dict[str, Fit]:
    """The single models' fits by name, whether or not `fit` is an ensemble."""
    return dict(fit.members) or {fit.model: fit}


def group(fit: Fit, name: str) -> xr.Dataset:
    """One of a single model's ArviZ groups, without importing ArviZ.

    Without birth order it has no `parity`: the one that the models keep stands for all women.
    """
    found = fit._groups[name]
    return found if fit.data.has_orders else found.isel(parity=0, drop=True, missing_dims="ignore")


def landmark_years(result: Result) -> list[int]:
    """Ten years ahead, where the forecast goes well beyond that, and its last year."""
    years = result.draws["year"].values
    years = years[min(len(known_years(result)), len(years) - 1) :]
    return [int(year) for year in (years[[9, -1]] if len(years) >= 15 else years[-1:])]
