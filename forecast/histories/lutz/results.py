"""What `dimensions` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import FilePath, write_csv
from forecast.histories.lutz.counts import DIMENSIONS, add_up
from forecast.histories.output import summarise_posterior, write_notes, write_with_notes
from forecast.models.histories.dimensions import LogitLikelihood
from forecast.models.histories.laplace import as_group
from forecast.models.inference.compat import to_idata
from forecast.summaries import SAMPLE, summarise

CELLS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class LogitModel:
    """One fitted model.

    Attributes:
        name: Its dimensions, joined by "+".
        population: Whom it is fitted to.
        cells: The rows of the likelihood.
        bases: For each dimension, the matrix (level, step) from coefficients to effects.
        likelihood: The likelihood.
        coefficients: Draws of the constant and then the steps, (chain, draw, coefficient).
        stats: The sampler's groups, if there was one.
        seed: For the posterior predictive draws.
    """

    name: str
    population: str
    cells: pd.DataFrame
    bases: Mapping[str, pd.DataFrame]
    likelihood: LogitLikelihood
    coefficients: Array
    stats: Mapping[str, xr.Dataset]
    seed: int

    def posterior(self) -> xr.Dataset:
        """The constant, and each dimension's effects on the log odds."""
        variables: dict[str, tuple[tuple[str, ...], Array]] = {
            "constant": ((), self.coefficients[..., 0])
        }
        start = 1
        for name, basis in self.bases.items():
            steps = self.coefficients[..., start : start + basis.shape[1]]
            variables[f"{name}_effect"] = (name,), steps @ basis.to_numpy().T
            start += basis.shape[1]
        return as_group(variables, **{name: b.index.to_numpy() for name, b in self.bases.items()})

    def probabilities(self) -> pd.DataFrame:
        """The counts and the fitted chance of a birth in each cell of the model's dimensions."""
        cells = add_up(self.cells, list(self.bases)).astype(dict.fromkeys(self.bases, int))
        posterior, parts = self.posterior(), []
        for first in range(0, len(cells), CELLS_AT_ONCE):
            some = cells[first : first + CELLS_AT_ONCE]
            logit = posterior["constant"].values[..., None] + sum(
                posterior[f"{name}_effect"].sel({name: some[name].to_numpy()}).values
                for name in self.bases
            )
            chance = xr.DataArray(expit(logit), dims=(*SAMPLE, "cell"))
            parts.append(summarise(chance).drop(columns="cell"))
        observed = cells["births"] / cells["exposed"]
        return cells.assign(observed=observed).join(pd.concat(parts, ignore_index=True))

    def idata(self) -> Any:
        """The posterior and each cell's log likelihood; for whole counts, predicted births too."""
        likelihood, cell = self.likelihood, ("cell",)
        groups = {
            "posterior": self.posterior(),
            "log_likelihood": as_group({"births": (cell, likelihood.pointwise(self.coefficients))}),
            "observed_data": xr.Dataset({"births": (cell, likelihood.births)}),
            **self.stats,
        }
        if (likelihood.exposed % 1 == 0).all():
            chance = expit(self.coefficients @ likelihood.design.T)
            births = np.random.default_rng(self.seed).binomial(
                likelihood.exposed.astype(int), chance
            )
            groups["posterior_predictive"] = as_group({"births": (cell, births)})
        return to_idata(groups)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DimensionsFit:
    """Fitted logit models. A model is named by its dimensions, as in "age+interval".

    Attributes:
        title: The population's name, which says so when it is simulated.
        simulated: Whether the people are made up.
        sex: "women" or "men".
        counts: The people `exposed` and their `births` in each cell of all the dimensions.
        tests: A row for each `dimension` of each `model`. `deviance` and `df` are the model's, at
            the maximum of its likelihood. `change` is how much the deviance rises when the
            dimension is dropped and the same `population` fitted again; `p_value` compares that
            with χ² on `change_df` degrees of freedom.
        notes: Every rule and assumption behind the fit, in sentences.
    """

    title: str
    simulated: bool
    sex: str
    counts: pd.DataFrame
    tests: pd.DataFrame
    notes: tuple[str, ...]
    _models: Mapping[str, LogitModel]

    @property
    def models(self) -> tuple[str, ...]:
        """The names of the models that were fitted, from the smallest to the fullest."""
        return tuple(self._models)

    @property
    def idata(self) -> Any:
        """`to_idata` of the fullest model."""
        return self.to_idata()

    def to_idata(self, model: str | None = None) -> Any:
        """A model's draws, as the installed ArviZ takes them; by default the fullest model's."""
        return self._choose(model).idata()

    def summary(self, model: str | None = None) -> pd.DataFrame:
        """The constant and the effects on the log odds: `mean`, `sd` and equal-tailed quantiles."""
        return summarise_posterior(self._choose(model).posterior())

    def probabilities(self, model: str | None = None) -> pd.DataFrame:
        """The chance of a birth in the year, `observed` and fitted, in each cell with people."""
        return self._choose(model).probabilities()

    def save(self, folder: FilePath) -> None:
        """Write `summary.csv`, `probabilities.csv`, `deviance.csv`, `counts.csv`, `notes.txt`."""
        folder, given = Path(folder), [name for name in DIMENSIONS if name in self.counts]
        summary = pd.concat({m: self.summary(m) for m in self.models}, names=["model"])
        write_csv(summary.reset_index(), folder / "summary.csv")
        fitted = pd.concat([self.probabilities(m).assign(model=m) for m in self.models])
        first = ["model", *(name for name in given if name in fitted)]
        write_csv(fitted[[*first, *fitted.columns.drop(first)]], folder / "probabilities.csv")
        write_csv(self.tests, folder / "deviance.csv")
        counts = self.counts.rename(columns={"exposed": self.sex})
        write_with_notes(counts, folder / "counts.csv", [f"Counts on 1 January: {self.title}."])
        write_notes(folder / "notes.txt", repr(self), self.notes)

    def _choose(self, model: str | None) -> LogitModel:
        if model is None:
            return self._models[self.models[-1]]
        for name, fitted in self._models.items():
            if sorted(name.split("+")) == sorted(model.replace(" ", "").split("+")):
                return fitted
        raise InputError(
            "model", f"{model!r} was not fitted", f"Choose from {', '.join(self.models)}."
        )

    def __repr__(self) -> str:
        lines = [f"{self.title}: logit models of a birth in the year"]
        for name, tests in self.tests.groupby("model", sort=False):
            model = tests.iloc[0]
            lines.append(
                f"{name}, {model['population']}: deviance {model['deviance']:,.1f} on "
                f"{model['df']:,} df"
            )
            lines += [
                f"    without {test.dimension:<17}{test.change:>+11,.1f} on {test.change_df:>2} df"
                + (", p < 0.001" if test.p_value < 0.001 else f", p = {test.p_value:.3f}")
                for test in tests.itertuples()
            ]
        return "\n".join(lines)
