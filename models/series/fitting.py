"""Fitting the model of mortality or of migration, and what users see of the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.models.inference.compat import to_idata
from forecast.models.inference.convergence import Convergence, check_convergence
from forecast.models.inference.posterior import groups_of, sample_parameters
from forecast.models.model import Estimated, Evidence, Specification
from forecast.models.parameters import LABELS, Prior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentFit:
    """The fitted model of mortality or of migration.

    Attributes:
        model: "mortality" or "migration".
        priors: Those that were used, by name.
        convergence: The worst R-hat and ESS, and the divergences.
    """

    model: str
    priors: Mapping[str, Prior]
    convergence: Convergence
    _definition: Estimated
    _inputs: xr.Dataset
    _groups: Mapping[str, xr.Dataset]

    @cached_property
    def idata(self) -> Any:
        """The draws as the installed ArviZ takes them."""
        return to_idata(self._groups)

    def pymc_model(self) -> Any:
        """A new `pm.Model` of this fit, with its data and priors."""
        evidence = Evidence(self._inputs, Specification(priors=self.priors))
        return self._definition.pymc_model(evidence)

    def to_frame(self) -> pd.DataFrame:
        """A row a parameter: its prior's and its posterior's 95% range, and its meaning."""
        rows = []
        for name, prior in self.priors.items():
            ends = np.quantile(self._groups["posterior"][name], [0.025, 0.975], axis=(0, 1))
            each = zip(LABELS[prior.dim], prior.ranges, ends.reshape(2, -1).T, strict=True)
            rows += [
                (f"{name}[{label}]" if label else name, *before, *after, prior.meaning)
                for label, before, after in each
            ]
        columns = ["parameter", "prior_low", "prior_high", "low", "high", "meaning"]
        return pd.DataFrame(rows, columns=columns)

    def __repr__(self) -> str:
        table = self.to_frame().drop(columns="meaning")
        shown = table.to_string(index=False, float_format="{:.3g}".format)
        return f"{self.model} model: {self.convergence!r}\n{shown}"


def fit_component(
    model: Estimated,
    inputs: xr.Dataset,
    priors: Mapping[str, Prior],
    sampler: Mapping[str, Any],
    rng: np.random.Generator,
) -> ComponentFit:
    """Sample a model. Where a series has no known years, its parameters keep their priors."""
    own = {name: priors[name] for name in model.priors}
    evidence = Evidence(inputs, Specification(priors=own))
    draws, stats = sample_parameters(model, evidence, sampler, rng, lambda stage: None)
    seen = replace(model, observed={k: one for k, one in model.observed.items() if inputs[k].size})
    groups = groups_of(seen, evidence, draws, stats, rng) if seen.observed else {}
    return ComponentFit(
        model=model.name,
        priors=own,
        convergence=check_convergence(draws, stats),
        _definition=model,
        _inputs=inputs,
        _groups=groups or {"posterior": draws, "sample_stats": stats},
    )
