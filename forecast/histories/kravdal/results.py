"""What `frailty` returns."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import FilePath, write_csv
from forecast.histories.kravdal.splines import Coefficient, Spline
from forecast.histories.output import summarise_posterior, write_notes
from forecast.models.histories.laplace import as_group
from forecast.models.inference.compat import to_idata
from forecast.summaries import summarise


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FrailtyFit:
    """Fitted hazard models. Methods that take a `model` default to the joint one if it is fitted.

    Attributes:
        title: The population's name, which says so when it is simulated.
        simulated: Whether the people are made up.
        reference_year: The year whose period effect is 1.
        method: "laplace" or "nuts".
        transitions: A row for each transition: its `births` and `exposure` (unweighted), and the
            `first_year` and `last_year` of its period effects.
        notes: Every rule and assumption behind the fit, in sentences.
    """

    title: str
    simulated: bool
    reference_year: int
    method: str
    transitions: pd.DataFrame
    notes: tuple[str, ...]
    _groups: dict[str, dict[str, xr.Dataset]]
    _year: Spline

    @property
    def models(self) -> tuple[str, ...]:
        """The names of the models that were fitted."""
        return tuple(self._groups)

    @cached_property
    def members(self) -> dict[str, Any]:
        """Each model's draws, as the installed ArviZ takes them."""
        return {model: to_idata(groups) for model, groups in self._groups.items()}

    @property
    def idata(self) -> Any:
        """The default model's draws, as the installed ArviZ takes them."""
        return self.members[self._choose(None)]

    def summary(self, model: str | None = None) -> pd.DataFrame:
        """A row for each parameter: `mean`, `sd` and equal-tailed quantiles."""
        return summarise_posterior(self._groups[self._choose(model)]["posterior"])

    def period_draws(self, model: str | None = None) -> xr.DataArray:
        """Hazards at mid-year relative to the reference year's, (chain, draw, transition, year).

        NaN in the years in which a transition has too few births.
        """
        slopes = self._groups[self._choose(model)]["posterior"]["year_slope"]
        years = np.arange(self._year.knots[0], self._year.knots[-1]).astype(int)
        basis = xr.DataArray(
            self._year.basis(years + 0.5), {"year": years, "period": self._year.pieces}
        )
        first, last = (
            xr.DataArray(self.transitions[end].to_numpy(float, na_value=np.nan), dims="transition")
            for end in ("first_year", "last_year")
        )
        shown = (basis["year"] >= first) & (basis["year"] <= last)
        logs = xr.dot(slopes, basis).where(shown).dropna("year", how="all")
        return logs.copy(data=np.exp(logs.values)).rename("period_effect")

    def period_effects(self) -> pd.DataFrame:
        """A row for each `model`, `transition` and `year`: the mean and quantiles of its effect."""
        draws = [self.period_draws(model).expand_dims(model=[model]) for model in self.models]
        return pd.concat(map(summarise, draws)).dropna(ignore_index=True)

    def save(self, folder: FilePath) -> None:
        """Write `summary.csv`, `period_effects.csv` and `notes.txt`.

        `summary.csv` is the default model's; each other model has a `summary_MODEL.csv`.
        """
        folder = Path(folder)
        for model in self.models:
            name = "summary" if model == self._choose(None) else f"summary_{model}"
            write_csv(self.summary(model).reset_index(), folder / f"{name}.csv")
        write_csv(self.period_effects(), folder / "period_effects.csv")
        write_notes(folder / "notes.txt", repr(self), self.notes)

    def _choose(self, model: str | None) -> str:
        if model is None:
            return "joint" if "joint" in self.models else self.models[0]
        if model not in self.models:
            raise InputError(
                "model", f"{model!r} was not fitted", f"Choose from {', '.join(self.models)}."
            )
        return model

    def __repr__(self) -> str:
        lines = [f"{self.title}: hazards of first to fourth births, by {self.method}"]
        if "joint" in self.models:
            sigma = self.summary().loc["sigma"]
            lines.append("sigma {mean:.3f} (95% interval {q025:.3f}-{q975:.3f})".format(**sigma))
        latest = self.period_effects().groupby(["model", "transition"], sort=False).tail(1)
        lines.append(f"Period effects against {self.reference_year}, median (95% interval):")
        lines.append(" " * 18 + "".join(f"{model:>20}" for model in self.models))
        for (transition, year), rows in latest.groupby(["transition", "year"], sort=False):
            effects = [f"{r.q50:.2f} ({r.q025:.2f}-{r.q975:.2f})" for r in rows.itertuples()]
            lines.append(f"{transition:<14}{year}" + "".join(f"{text:>20}" for text in effects))
        return "\n".join(lines)


def posterior_group(labels: list[Coefficient], draws: Array) -> xr.Dataset:
    """Draws of the coefficients, (chain, draw, coefficient), as named variables."""
    variables: dict[str, tuple[tuple[str, ...], Array]] = {}
    coords: dict[str, list[str]] = {}

    def add(name: str, term: str, **dims: str) -> None:
        """The coefficients of a term, over dimensions whose labels are the templates given."""
        chosen = [at for at, label in enumerate(labels) if label.term == term]
        if not chosen:
            return
        for dim, template in dims.items():
            coords[dim] = list(dict.fromkeys(template.format(**vars(labels[at])) for at in chosen))
        shape = (*draws.shape[:2], *(len(coords[dim]) for dim in dims))
        variables[name] = tuple(dims), draws[..., chosen].reshape(shape)

    if labels[-1].term == "log_sigma":
        variables["sigma"] = (), np.exp(draws[..., -1])
    add("constant", "constant", transition="{transition}")
    add("age_slope", "age", age_piece="{transition}, {piece}")
    add("duration_slope", "duration", later="{transition}", duration="{piece}")
    add("year_slope", "year", transition="{transition}", period="{piece}")
    add("relative_parity", "relative_parity", later="{transition}")
    return as_group(variables, **coords)
