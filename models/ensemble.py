"""The ensemble: an equal mixture of the models' whole trajectories."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.registry import MODELS

ENSEMBLE = "ensemble"


def check_model(name: str) -> None:
    """Refuse a name that is neither the ensemble's nor a member's."""
    if name not in (known := (ENSEMBLE, *MODELS)):
        raise InputError(f"model {name!r}", "there is no such model", f"Use {', '.join(known)}.")


def choose_members(model: str, data: FertilityData) -> tuple[list[str], dict[str, str]]:
    """The models to fit, and why each of the others that were asked for is left out."""
    asked = list(MODELS) if model == ENSEMBLE else [model]
    left_out = {name: why for name in asked if (why := MODELS[name].unsuitable(data))}
    if len(left_out) == len(asked):
        others = [name for name, one in MODELS.items() if not one.unsuitable(data)]
        mend = f"Use the default ensemble, or the {' or '.join(others)} model."
        raise InputError(data.title, " ".join(left_out.values()), mend)
    return [name for name in asked if name not in left_out], left_out


def share_of(posterior: xr.Dataset, place: int, members: int) -> xr.Dataset:
    """The draws that one member contributes: the members take turns along each chain."""
    return posterior.isel(draw=slice(place, None, members))


def mix(parts: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Interleave the members' draws, with `member` naming each one's model.

    A path that one model does not have is NaN in its draws.
    """
    first = next(iter(parts.values()))
    shape = (first.sizes["chain"], sum(part.sizes["draw"] for part in parts.values()))
    member = np.resize(list(parts), shape[1])
    mixed = xr.Dataset({"member": (("chain", "draw"), np.tile(member, (shape[0], 1)))})
    for name, part in parts.items():
        for key, variable in part.items():
            if key not in mixed:
                empty = np.full(shape + variable.shape[2:], np.nan)
                labels = {dim: variable[dim] for dim in variable.dims[2:]}
                mixed[key] = xr.DataArray(empty, labels, variable.dims)
            mixed[key].values[:, member == name] = variable.values
    return mixed.assign_coords(chain=np.arange(shape[0]), draw=np.arange(shape[1]))


def merge_groups(members: Sequence[Mapping[str, xr.Dataset]]) -> dict[str, xr.Dataset]:
    """The members' ArviZ groups as one. They share no parameter, so this is their joint posterior.

    Of the sampler's statistics only `diverging` has a joint meaning.
    """
    merged = {
        name: xr.merge([groups[name] for groups in members], join="outer", compat="no_conflicts")
        for name in members[0]
        if name != "sample_stats"
    }
    diverging = xr.concat([groups["sample_stats"]["diverging"] for groups in members], "member")
    return {**merged, "sample_stats": diverging.any("member").to_dataset()}
