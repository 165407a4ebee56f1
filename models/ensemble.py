"""The ensemble: a weighted mixture of the models' whole trajectories."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.registry import MODELS

ENSEMBLE = "ensemble"
Members = Mapping[str, float] | Iterable[str]


def check_model(name: str, members: Members | None = None) -> None:
    """Refuse a name that is neither the ensemble's nor a member's, and members of a member."""
    if name not in (known := (ENSEMBLE, *MODELS)):
        raise InputError(f"model {name!r}", "there is no such model", f"Use {', '.join(known)}.")
    if name != ENSEMBLE and members is not None:
        mend = f'Leave them out, or use the model "{ENSEMBLE}".'
        raise InputError("members", f"the {name} model has none", mend)


def as_weights(members: Members) -> dict[str, float]:
    """Members by name with their weights. Those in a list have their default weights."""
    mend = 'Give names, such as ["tempo", "pooled"], or weights, such as {"tempo": 1, "pooled": 2}.'
    names = (
        [members] if isinstance(members, str) or not isinstance(members, Iterable) else [*members]
    )
    if not names:
        raise InputError("members", "there are none", mend)
    for name in names:
        if not isinstance(name, str) or name not in MODELS:
            raise InputError("members", f"there is no model {name!r}", f"Use {', '.join(MODELS)}.")
    weights = members if isinstance(members, Mapping) else {n: MODELS[n].weight for n in names}
    for name, weight in weights.items():
        if isinstance(weight, bool) or not (
            isinstance(weight, Real) and 0 < float(weight) < math.inf
        ):
            raise InputError(f"members.{name}", f"{weight!r} is not a weight above 0", mend)
    return {name: float(weights[name]) for name in MODELS if name in weights}


def choose_members(
    model: str, data: FertilityData, members: Mapping[str, float] | None = None
) -> tuple[dict[str, float], dict[str, str]]:
    """The models to fit with their shares of the draws, and why each of the others is left out.

    A model that is asked for by name is fitted if it can be at all.
    """
    check_model(model, members)
    asked = {model: 1.0} if model != ENSEMBLE else members
    left_out = {
        name: why
        for name in asked or MODELS
        if (why := MODELS[name].unsuitable(data) or ("" if asked else MODELS[name].doubtful(data)))
    }
    if asked and left_out:
        others = [name for name, one in MODELS.items() if not one.unsuitable(data)]
        mend = f"Use the default ensemble, or the {' or '.join(others)} model."
        raise InputError(data.title, " ".join(left_out.values()), mend)
    weights = asked or as_weights([name for name in MODELS if name not in left_out])
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}, left_out


def take_turns(shares: Mapping[str, float], draws: int) -> Array:
    """The member of each draw along a chain: always the one that is furthest behind its share."""
    wanted, had, turns = np.array(list(shares.values())), np.zeros(len(shares)), []
    for draw in range(draws):
        turns.append(draw if draw < len(shares) else int(np.argmax(wanted * (draw + 1) - had)))
        had[turns[-1]] += 1
    return np.array(list(shares))[turns]


def mix(parts: Mapping[str, xr.Dataset], member: Array) -> xr.Dataset:
    """The members' draws in the order of `member`, which names each one's model.

    A path that one model does not have is NaN in its draws.
    """
    shape = (next(iter(parts.values())).sizes["chain"], len(member))
    mixed = xr.Dataset({"member": (("chain", "draw"), np.tile(member, (shape[0], 1)))})
    for name, part in parts.items():
        for key, variable in part.items():
            if key not in mixed:
                empty = np.empty(shape + variable.shape[2:])
                empty[:, [key not in parts[one] for one in member]] = np.nan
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
