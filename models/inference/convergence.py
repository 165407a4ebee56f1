"""Whether the sampler has converged, by ArviZ's diagnostics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.models.inference.compat import import_arviz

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


def check_convergence(posterior: xr.Dataset, sample_stats: xr.Dataset) -> Convergence:
    """Diagnose every element of every variable in a posterior."""
    arviz = import_arviz()
    shape = (posterior.sizes["chain"], posterior.sizes["draw"], -1)
    columns = [v.transpose("chain", "draw", ...).values.reshape(shape) for v in posterior.values()]
    values = np.concatenate(columns, axis=-1)
    flat = xr.Dataset({"all": (("chain", "draw", "element"), values)})
    with np.errstate(invalid="ignore", divide="ignore"):
        return Convergence(
            r_hat=float(np.max(arviz.rhat(flat)["all"].values)),
            ess_bulk=float(np.min(arviz.ess(flat, method="bulk")["all"].values)),
            ess_tail=float(np.min(arviz.ess(flat, method="tail", prob=(0.05, 0.95))["all"].values)),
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
