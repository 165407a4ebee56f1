"""What is read off a forecast's draws of the rates."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from forecast.arrays import Array, ratio
from forecast.data import FertilityData, require_ages
from forecast.demography.orders import require_orders
from forecast.demography.parity import filled_rates, intensities_of, parity_history, parity_shares
from forecast.measures.labels import as_parities
from forecast.summaries import RATES, SAMPLE

MEASURES = (
    "tfr",
    "tfr_by_order",
    "asfr",
    "asfr_by_order",
    "mean_age",
    "mean_age_by_order",
    "completed_fertility",
    "completed_fertility_by_order",
    "childlessness",
    "parity_distribution",
    "progression_ratios",
    "intensities",
)
_WITHOUT_ORDER = ("tfr", "asfr", "mean_age", "completed_fertility")
_NEGLIGIBLE_RATE = 0.001


def measures_of(data: FertilityData) -> tuple[str, ...]:
    """The names of the measures that these data allow. The others need ages or birth order."""
    if not data.has_ages:
        return ("tfr",)
    return MEASURES if data.has_orders else _WITHOUT_ORDER


class Measures(ABC):
    """The measures of a `Result`, which follow from its `draws` and its `data`.

    Those by order or parity, and childlessness, raise an `InputError` without birth order, and
    all but the TFR do without ages.
    """

    draws: xr.Dataset

    @property
    @abstractmethod
    def data(self) -> FertilityData:
        """The observed data."""

    @property
    def horizon(self) -> int:
        """How many years are forecast."""
        return self.draws.sizes["year"]

    @property
    def asfr_by_order(self) -> xr.DataArray:
        """Rates in the forecast years, (chain, draw, year, age, order)."""
        require_orders(self.data, "rates by order")
        return self.draws[RATES]

    @cached_property
    def asfr(self) -> xr.DataArray:
        """Rates of all orders together, (chain, draw, year, age)."""
        require_ages(self.data, "rates by age")
        return _sum(self.draws[RATES], "order").rename("asfr")

    @cached_property
    def tfr_by_order(self) -> xr.DataArray:
        """Each order's total fertility rate, (chain, draw, year, order)."""
        require_orders(self.data, "the TFR by order")
        return _sum(self.asfr_by_order, "age").rename("tfr_by_order")

    @cached_property
    def tfr(self) -> xr.DataArray:
        """The total fertility rate, (chain, draw, year)."""
        if not self.data.has_ages:
            return self.draws["tfr"]
        return _sum(self.asfr, "age").rename("tfr")

    @cached_property
    def mean_age(self) -> xr.DataArray:
        """The mean age at birth of each year's rates, (chain, draw, year)."""
        require_ages(self.data, "the mean age at birth")
        return _mean_age(self.asfr).rename("mean_age")

    @cached_property
    def mean_age_by_order(self) -> xr.DataArray:
        """The mean age at birth by order, (chain, draw, year, order); NaN without births."""
        require_orders(self.data, "the mean age by order")
        return _mean_age(self.asfr_by_order).rename("mean_age_by_order")

    @property
    def completed_fertility_by_order(self) -> xr.DataArray:
        """Births per woman of the cohorts seen or forecast at all ages, (..., cohort, order)."""
        require_orders(self.data, "completed fertility by order")
        return self._completed

    @cached_property
    def _completed(self) -> xr.DataArray:
        data, future = self.data, self.draws[RATES].values
        # A cell without women leaves its cohort unknown, unless next to nobody gives birth there.
        unknown = (data.exposure == 0) & (filled_rates(data).sum(axis=-1) > _NEGLIGIBLE_RATE)
        past = np.where(unknown[..., None], np.nan, data.rates)
        seen, ages = past.shape[:2]
        count = max(seen + future.shape[2] - ages + 1, 0)
        totals = np.zeros((*future.shape[:2], count, len(data.orders)))
        so_far = np.zeros(totals.shape[2:])
        for year, rates in enumerate([*past, *np.moveaxis(future, 2, 0)]):
            # A year's ages, from the oldest down, are a run of cohorts.
            oldest, youngest = min(year, ages - 1), max(year - count + 1, 0)
            cohorts = slice(year - oldest, year - youngest + 1)
            sums = so_far if year < seen else totals
            sums[..., cohorts, :] += np.flip(rates[..., youngest : oldest + 1, :], axis=-2)
        totals += so_far
        coords = {
            **{dim: self.draws[dim] for dim in SAMPLE},
            "cohort": data.years[0] - data.ages[0] + np.arange(count),
            "order": data.orders,
        }
        labelled = xr.DataArray(totals, coords, list(coords), name="completed_fertility_by_order")
        return labelled.dropna("cohort")

    @cached_property
    def completed_fertility(self) -> xr.DataArray:
        """Children per woman of the cohorts seen or forecast at all ages, (chain, draw, cohort)."""
        require_ages(self.data, "completed fertility")
        return self._completed.sum("order").rename("completed_fertility")

    @property
    def _of_cohorts(self) -> xr.DataArray:
        """`completed_fertility`, of no cohort at all for a TFR series alone."""
        if self.data.has_ages:
            return self.completed_fertility
        return self.tfr.isel(year=slice(0)).rename(year="cohort").rename("completed_fertility")

    @property
    def _assumable(self) -> xr.Dataset:
        """The measures that a target can be set for."""
        names = [name for name in ("tfr", "mean_age") if name in measures_of(self.data)]
        return xr.Dataset({name: getattr(self, name) for name in names})

    @cached_property
    def parity_distribution(self) -> xr.DataArray:
        """The share of women who end at each parity, (chain, draw, cohort, parity)."""
        require_orders(self.data, "the parity distribution")
        totals = as_parities(self.completed_fertility_by_order)
        return totals.copy(data=parity_shares(totals.values)).rename("parity_distribution")

    @property
    def childlessness(self) -> xr.DataArray:
        """The share of women who end without a child, (chain, draw, cohort)."""
        require_orders(self.data, "childlessness")
        return self.parity_distribution.sel(parity=0, drop=True).rename("childlessness")

    @cached_property
    def progression_ratios(self) -> xr.DataArray:
        """The share of women who go on from each closed parity, (chain, draw, cohort, parity)."""
        require_orders(self.data, "progression ratios")
        reached = self.parity_distribution.values[..., ::-1].cumsum(axis=-1)[..., ::-1]
        closed = self.parity_distribution.isel(parity=slice(-1))
        shares = ratio(reached[..., 1:], reached[..., :-1], np.nan)
        return closed.copy(data=shares).rename("progression_ratios")

    @cached_property
    def intensities(self) -> xr.DataArray:
        """Births per woman-year at each parity, (chain, draw, year, age, parity)."""
        require_orders(self.data, "intensities")
        shares = parity_history(self.data).reached[-1]
        intensities = intensities_of(shares, self.asfr_by_order.values)
        return as_parities(self.asfr_by_order.copy(data=intensities)).rename("intensities")


def _mean_age(rates: xr.DataArray) -> xr.DataArray:
    total = _sum(rates, "age")
    return _sum(rates, "age", rates["age"].values + 0.5) / total.where(total > 0)


def _sum(rates: xr.DataArray, dim: str, weights: Array | None = None) -> xr.DataArray:
    """As a product of matrices, which over a short axis is several times quicker than `sum`."""
    values, axis = rates.values, rates.get_axis_num(dim)
    weights = np.ones(values.shape[axis], values.dtype) if weights is None else weights
    with threadpool_limits(1):
        if axis == values.ndim - 1:
            values = np.dot(values.reshape(-1, len(weights)), weights).reshape(values.shape[:-1])
        else:
            values = weights @ np.moveaxis(values, axis, -2)
    return rates.isel({dim: 0}, drop=True).copy(data=values)
