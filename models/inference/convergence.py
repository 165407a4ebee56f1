"""Whether the sampler has converged."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from forecast.models.inference.mixing import mixing

MAX_R_HAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True, repr=False)
class Convergence:
    """The worst of each diagnostic over all parameters.

    Attributes:
        r_hat: The largest rank-normalised split R-hat.
        ess_bulk: The smallest bulk effective sample size.
        ess_tail: The smallest tail effective sample size.
        divergences: Divergent transitions after tuning.
    """

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int

    @property
    def converged(self) -> bool:
        """R-hat at most 1.01, bulk ESS at least 400 and no divergence."""
        return self.r_hat <= MAX_R_HAT and self.ess_bulk >= MIN_ESS and not self.divergences

    @property
    def advice(self) -> str:
        """What to do about it, or nothing where the sampler has converged."""
        steps = []
        if self.divergences:
            steps.append("Raise target_accept (to 0.99, say), or narrow the priors you changed.")
        if not (self.r_hat <= MAX_R_HAT and self.ess_bulk >= MIN_ESS):
            steps.append("Raise draws and tune (to 2000 each, say), with 4 chains.")
        if np.isnan(self.r_hat):
            steps.append("R-hat needs at least 2 chains.")
        return " ".join(steps)

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return (
            f"{verdict} (R-hat {self.r_hat:.3f}, bulk ESS {self.ess_bulk:.0f}, "
            f"{self.divergences} divergences)"
        )


def diagnose(posterior: xr.Dataset) -> pd.DataFrame:
    """A row for each element of each variable: `parameter, labels, r_hat, ess_bulk, ess_tail`."""
    elements, draws = [], []
    for name, variable in posterior.items():
        ordered = variable.transpose(..., "chain", "draw")
        dims = ordered.dims[:-2]
        cells = product(*(ordered[dim].values.tolist() for dim in dims))
        elements += [(name, dict(zip(dims, labels, strict=True))) for labels in cells]
        draws.append(ordered.values.reshape(-1, *ordered.shape[-2:]))
    table = pd.DataFrame(elements, columns=["parameter", "labels"])
    return table.assign(**mixing(np.concatenate(draws, dtype=float)))


def check_convergence(posterior: xr.Dataset, sample_stats: xr.Dataset) -> Convergence:
    """The worst diagnostics among all the elements of a posterior."""
    found = diagnose(posterior)
    return Convergence(
        r_hat=float(found["r_hat"].max(skipna=False)),
        ess_bulk=float(found["ess_bulk"].min(skipna=False)),
        ess_tail=float(found["ess_tail"].min(skipna=False)),
        divergences=int(sample_stats["diverging"].sum()),
    )


def worst(verdicts: Sequence[Convergence]) -> Convergence:
    """Several fits' diagnostics as one."""
    return Convergence(
        r_hat=float(np.max([verdict.r_hat for verdict in verdicts])),
        ess_bulk=float(np.min([verdict.ess_bulk for verdict in verdicts])),
        ess_tail=float(np.min([verdict.ess_tail for verdict in verdicts])),
        divergences=sum(verdict.divergences for verdict in verdicts),
    )
