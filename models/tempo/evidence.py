"""What the tempo model observes: each year's change in mean age, spread and level, by parity.

Without birth order all women are at one open parity, whose intensities are the age-specific rates.
That is Kohler and Philipov's (2001) form of the model.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.demography.graduation import graduate
from forecast.demography.parity import parity_history
from forecast.demography.schedules import moments
from forecast.demography.tables import follow_table
from forecast.models.future.jump_off import MAX_INTENSITY, JumpOff, jump_off
from forecast.models.model import Evidence, Specification
from forecast.models.parameters import PATHS
from forecast.models.tempo.priors import PRIORS

WINDOW = 30  # yearly changes that are fitted
# The share of a surprise in mean age or spread that goes into γ or δ. It is small, because the
# factor 1 - r needs their trend and not the yearly noise.
TREND_GAIN = 0.1
# Intensities have to change by about this many percent to change children per woman by one.
INTENSITY_PER_CHILD = 1.5
# Noise in a level largely cancels in the sum of its changes, so it troubles a slow trend less.
_NOISE_IN_TREND = 0.2


@dataclass(frozen=True)
class Start:
    """What the tempo model's future needs beside its parameters.

    Attributes:
        ages: Completed ages.
        year: The jump-off year.
        jump_off: Its intensities and parity distribution.
        log_patfr: The log of the children per woman that those intensities imply.
        elasticity: The relative change in those children, for one in all the intensities.
        leverage: What a unit shift and a unit stretch do to the log level, (2, parity).
        birth_shares: Its births by order, as shares.
        typical_shock: The middle of the shocks' priors, (path, parity).
    """

    ages: Array
    year: int
    jump_off: JumpOff
    log_patfr: float
    elasticity: float
    leverage: Array
    birth_shares: Array
    typical_shock: Array


def prepare(data: FertilityData, specification: Specification) -> Evidence:
    """Regress each year's change in log intensity on what a shift and a stretch would do."""
    history, parities = parity_history(data), len(data.orders)
    recent = slice(-WINDOW - 1, None)
    births = np.swapaxes(data.births[recent], 1, 2)
    women = np.swapaxes((history.exposed * data.exposure[..., None])[recent], 1, 2)
    smooth = np.minimum(graduate(births, women), MAX_INTENSITY)
    changes, noise, leverage = _regress(data.ages + 0.5, smooth, smooth * women)

    usual = np.stack([PRIORS[f"{path}_shock"].median(parities) for path in PATHS]) ** 2
    lately = np.median(noise[-10:], axis=0)
    log_patfr = _log_patfr(smooth)
    by_year = ("year", "path", "parity")
    inputs = xr.Dataset(
        {
            "yearly_change": (by_year, changes),
            "noise": (by_year, noise),
            "leverage": (("year", "tempo_path", "parity"), leverage),
            "log_patfr_before": ("year", log_patfr[:-1]),
            "trend_gain": (
                ("tempo_path", "parity"),
                (TREND_GAIN * usual / (usual + _NOISE_IN_TREND * lately))[:2],
            ),
            "per_child": INTENSITY_PER_CHILD if data.has_orders else 1.0,
            "reliability": (("path", "parity"), usual / (usual + lately)),
        },
        {
            "year": data.years[recent][1:],
            "path": list(PATHS),
            "tempo_path": list(PATHS[:2]),
            "parity": np.arange(parities),
        },
    )
    last = data.births[-3:].sum(axis=(0, 1)) + 1e-9
    start = Start(
        data.ages,
        int(data.years[-1]),
        jump_off(data, history),
        float(log_patfr[-1]),
        float(log_patfr[-1] - _log_patfr(smooth[-1:] * np.exp(-0.01))[0]) / 0.01,
        leverage[-1],
        last / last.sum(),
        np.stack([specification.priors[f"{path}_shock"].median(parities) for path in PATHS]),
    )
    return Evidence(inputs, specification, start)


def _log_patfr(intensities: Array) -> Array:
    """The log of the children per woman that (year, parity, age) intensities imply."""
    return np.log(follow_table(np.swapaxes(intensities, 1, 2), 0, "midyear")[1].sum(axis=(1, 2)))


def _regress(age: Array, smooth: Array, births: Array) -> tuple[Array, Array, Array]:
    """From (year, parity, age) intensities and their expected births, by year and parity:

    the changes in mean age, log spread and log level, (year, 3, parity); their sampling
    variances, likewise; and what a unit shift and stretch do to the level, (year, 2, parity).
    The level is the births-weighted mean, so it is nearly independent of the other two. Plain
    moments would be swamped by noise at the young ages of high parities.
    """
    log = np.log(smooth)
    change = np.diff(log, axis=0)
    slope = np.gradient((log[1:] + log[:-1]) / 2, axis=-1)
    mean_age = moments(age, np.swapaxes(smooth[1:], 1, 2))[0][..., None]
    effects = np.stack([-slope, -1 - (age - mean_age) * slope], axis=-1)

    precision = ratio(births[1:] * births[:-1], births[1:] + births[:-1]) + 1e-6
    weight = precision / precision.sum(axis=-1, keepdims=True)
    leverage = np.einsum("tpa,tpak->tpk", weight, effects)
    centred = effects - leverage[:, :, None]
    information = np.einsum("tpa,tpaj,tpak->tpjk", weight, centred, centred)
    inverse = np.linalg.inv(information + np.diag([1e-5, 1e-3]))
    tempo = np.einsum("tpjk,tpa,tpak,tpa->tpj", inverse, weight, centred, change)

    level = (weight * change).sum(axis=-1, keepdims=True)
    variance = np.concatenate([np.diagonal(inverse, axis1=-2, axis2=-1), np.ones_like(level)], -1)
    variance /= precision.sum(axis=-1, keepdims=True)
    changes = np.concatenate([tempo, level], axis=-1)
    return np.swapaxes(changes, 1, 2), np.swapaxes(variance, 1, 2), np.swapaxes(leverage, 1, 2)
