"""What each year's changes should have been, given the years before.

Each is what the reference expected, plus the pull of the population's own long run, plus a swing
that fades, plus a surprise. Arrays are (draw, path, parity), where the paths are γ, δ and the
quantum; PyMC's tensors have no draws.
"""

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.course.expected import levelled
from forecast.models.course.start import Start
from forecast.models.formulas import accumulate, namespace, year_before
from forecast.models.model import Evidence, Values
from forecast.models.parameters import by_path
from forecast.models.shocks import Shocks

_IS_QUANTUM = np.array([[0.0], [0.0], [1.0]])


def run_filter(values: Values, inputs: Values) -> tuple[Array, Array]:
    """What was expected of each year, (draw, year, path, parity), and the swings after the last."""
    xp = namespace(values["gamma_shock"])
    pull = by_path(values, "long_run", 2) * (1 - by_path(values, "persistence", 2))
    pull = xp.concatenate([pull, values["quantum_drift"][..., None, :]], axis=-2)
    slow = inputs["expected_change"] + pull[..., None, :, :]

    left = values["swing_persistence"][..., None, :, None]
    gain = values["swing_gain"][..., None, :, None] * inputs["reliability"]
    swings = accumulate(left * (1 - gain), gain * (inputs["yearly_change"] - slow))
    return slow + left * year_before(swings), swings[..., -1, :, :]


def yearly_change(values: Values, inputs: Values) -> Shocks:
    """A year's surprises are Student-t, widened by the sampling noise of its births."""
    xp, mean = namespace(values["gamma_shock"]), run_filter(values, inputs)[0]
    scale = xp.sqrt(by_path(values, "shock")[..., None, :, :] ** 2 + inputs["noise"])
    postponed = ((inputs["yearly_change"] - mean) / scale)[..., :1, :]
    response = (values["quantum_response"] * values["quantum_shock"])[..., None, None, :]
    mean = mean + _IS_QUANTUM * response * postponed
    return Shocks(mean, scale, values["parity_correlation"][..., None, :, None], axes=2)


def states(values: Values, evidence: Evidence, rng: np.random.Generator) -> xr.Dataset:
    """γ and δ in each past year, which the data alone decide, and the swings under way."""
    start: Start = evidence.extras
    swing = run_filter(values, evidence.arrays)[1]
    errors = start.trend_error * rng.standard_normal((len(swing), 1, *start.trends.shape[1:]))
    trends, dims = levelled(start.trends + errors), ("sample", "year", "parity")
    return xr.Dataset(
        {
            "gamma": (dims, trends[:, :, 0]),
            "delta": (dims, trends[:, :, 1]),
            "swing": (("sample", "path", "parity"), swing),
        },
        {
            "year": start.history.years[-len(start.trends) :],
            **{dim: evidence.inputs[dim] for dim in ("path", "parity")},
        },
    )
