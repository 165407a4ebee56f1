"""The regions' fitted model, and what a projection takes from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array, chains_end_to_end
from forecast.data import FertilityData
from forecast.models.future.jump_off import future_women
from forecast.models.inference.compat import to_idata
from forecast.models.inference.convergence import Convergence, worst
from forecast.models.inference.posterior import parameters_of
from forecast.models.model import Evidence
from forecast.models.parameters import Prior
from forecast.models.regions.curves import curves_of
from forecast.models.regions.evidence import prepare
from forecast.models.regions.graph import pymc_model
from forecast.models.regions.parities import parity_factors
from forecast.models.regions.posterior import checking_groups
from forecast.regions.departures import departure_table
from forecast.regions.latest import counted_per_birth, own_figures
from forecast.regions.sharing import OwnFuture, SharedFuture, future_shares
from forecast.regions.territory.sums import narrowed, with_orders
from forecast.results.fitted import stream
from forecast.results.result import Fit, Result
from forecast.summaries import RATE_DIMS, RATES


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedRegions:
    """All of `RegionFits` but its projection, which makes `RegionResults`."""

    total: Fit
    regions: Mapping[str, FertilityData]
    notes: tuple[str, ...]
    priors: Mapping[str, Prior]
    _convergence: Convergence
    _groups: Mapping[str, xr.Dataset]

    @property
    def convergence(self) -> Convergence:
        """The worst of the diagnostics of the regions' model and of the whole's."""
        return worst([self._convergence, self.total.convergence])

    @cached_property
    def idata(self) -> Any:
        """The draws of the regions' model as the installed ArviZ takes them."""
        rng = np.random.default_rng(stream(self.total.seed, "check regions"))
        checks = checking_groups(self._evidence, self._groups["posterior"], rng)
        return to_idata({**self._groups, **checks})

    def pymc_model(self) -> Any:
        """A new `pm.Model` of the regions' departures, with their data and priors."""
        return pymc_model(self._evidence)

    @cached_property
    def departures(self) -> pd.DataFrame:
        """How each region lastingly departs from the whole in the last year of the data.

        The columns are `population, measure, observed, mean` and the quantiles. The measure `level`
        is the ratio of the TFRs, `timing` the difference of the mean ages in years, and `spread`
        the ratio of the ages' standard deviations. `observed` is that year's own, with its chance.
        """
        return departure_table(
            self.regions, self.total.data, self._groups["posterior"]["departure"]
        )

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row a parameter and component: the prior's 95% range and the posterior's."""
        rows = []
        for name, prior in self.priors.items():
            draws = self._groups["posterior"][name]
            ends = np.quantile(draws, [0.025, 0.5, 0.975], axis=(0, 1)).reshape(3, -1).T
            labels = draws["component"].values if prior.dim else [""]
            for label, before, after in zip(labels, prior.ranges, ends, strict=False):
                rows.append((name, str(label), *before, *after, prior.meaning))
        ranges = ["prior_low", "prior_high", "q025", "q50", "q975"]
        return pd.DataFrame(rows, columns=["parameter", "component", *ranges, "meaning"])

    @cached_property
    def _evidence(self) -> Evidence:
        return prepare(self.regions, self.total.data, self.priors)

    def __repr__(self) -> str:
        table = self.parameters.drop(columns="meaning")
        return "\n".join(
            [
                f"{len(self.regions)} regions of {self.total.data!r}",
                *self.notes,
                f"\nThe whole, {self.total.model} model: {self.total.convergence!r}",
                f"The regions' model: {self._convergence!r}",
                table.to_string(index=False, float_format="{:.3g}".format),
            ]
        )


def women_ahead(fits: FittedRegions, horizon: int) -> xr.DataArray:
    """The regions' woman-years, (region, year, age), which add up to the whole's."""
    whole = fits.total.data
    women = future_shares(list(fits.regions.values()))[:, None] * future_women(whole, horizon)
    years = whole.years[-1] + np.arange(1, horizon + 1)
    coords = {"region": list(fits.regions), "year": years, "age": whole.ages}
    return xr.DataArray(women, coords, list(coords), name="women")


def whole_rates(fits: FittedRegions, total: Result) -> Array:
    """The whole's draws in the regions' birth orders, (draw, year, age, order)."""
    rates = total.draws[RATES].values
    orders = len(next(iter(fits.regions.values())).orders)
    return with_orders(chains_end_to_end(rates), orders)


def futures(
    fits: FittedRegions, total: Result, *, noise: bool
) -> tuple[SharedFuture, Callable[[str], OwnFuture]]:
    """What the regions share, and a function that gives what one of them brings."""
    rates, posterior = whole_rates(fits, total), fits._groups["posterior"]
    paired = np.arange(len(rates)) % (posterior.sizes["chain"] * posterior.sizes["draw"])
    values = parameters_of(posterior)
    has_orders = rates.shape[-1] > 1
    women, names = women_ahead(fits, total.horizon).values, list(fits.regions)
    counted = counted_per_birth(total, women.sum(axis=0))
    shared = SharedFuture(
        rates=rates.sum(axis=-1),
        intensities=_intensities(total, rates) if has_orders else None,
        curves=curves_of(
            rates.sum(axis=-1).mean(axis=0, dtype=float), posterior.sizes["component"]
        ),
        parameters={name: values[name][paired] for name in fits.priors},
        noise=noise,
        counted=None if counted is None else chains_end_to_end(counted),
    )
    factors = parity_factors(fits.regions) if has_orders else None

    def own(name: str) -> OwnFuture:
        place = names.index(name)
        return OwnFuture(
            data=fits.regions[name],
            women=women[place],
            states={state: values[state][paired, place] for state in ("departure", "trend")},
            log_size=fits._evidence.arrays["log_size"][place],
            parity_factors=factors and (factors[0][place], factors[1][place]),
            seed=stream(fits.total.seed, f"project region {place}"),
            latest=own_figures(total.latest).get(name),
        )

    return shared, own


def _intensities(total: Result, rates: Array) -> Array:
    """The whole's births per woman-year at each of the regions' parities, along each draw."""
    data = narrowed(total.data, total.data.ages[0], total.data.ages[-1], rates.shape[-1])
    draws = xr.Dataset({RATES: (RATE_DIMS, rates[None])}, {"order": data.orders})
    narrow = Result(fit=replace(total.fit, data=data), draws=draws)
    return narrow.intensities.values[0].astype(np.float32)
