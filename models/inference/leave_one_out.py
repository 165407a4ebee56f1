"""ArviZ's LOO-PIT for series whose log-likelihood has one term for a whole row of values."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from forecast.errors import InputError
from forecast.models.inference.compat import import_arviz, to_idata


def loo_pit(groups: Mapping[str, xr.Dataset], variable: str) -> xr.DataArray:
    """For each observed value, the chance of a lower one when its year or cohort is left out.

    `az.loo_pit` wants a term for each value, so each is given the term of its row. Those terms
    are right as weights, but `az.loo` would add them up several times over.
    """
    known = list(map(str, groups.get("log_likelihood", ())))
    if variable not in known:
        mend = f"Use {', '.join(known)}." if known else "Ask a member of the ensemble."
        raise InputError(f"variable {variable!r}", "this model observes no such series", mend)
    seen, replicated = (groups[key][variable] for key in ("observed_data", "posterior_predictive"))
    terms = groups["log_likelihood"][variable].broadcast_like(replicated)
    idata = to_idata(
        {
            "posterior": groups["posterior"],
            "observed_data": seen.to_dataset(),
            "posterior_predictive": replicated.to_dataset(),
            "log_likelihood": terms.transpose(*replicated.dims).copy().to_dataset(),
        }
    )
    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return seen.copy(data=np.asarray(arviz.loo_pit(idata, y=variable)))
    return arviz.loo_pit(idata, var_names=variable)[variable].transpose(*seen.dims)
