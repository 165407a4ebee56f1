"""The ensemble: a weighted mixture of the models' whole trajectories."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.former import LONG_RUN, LONG_RUN_IN
from forecast.models.model import Model
from forecast.models.registry import MODELS
from forecast.summaries import SAMPLE

ENSEMBLE = "ensemble"
# The default fit estimates its long run, and takes no draws from it: it is blind to birth order.
ASIDE = "pooled"
OTHER_NAMES = {"kohler-ortega": "tempo", "martinelle": "cohort"}
Members = Mapping[str, float] | Iterable[str]
Groups = Mapping[str, xr.Dataset]
Member = TypeVar("Member")


class ByModel(dict[str, Member]):
    """By the models' own names. It also answers to their other names, and to what `rest` finds."""

    rest: Callable[[str], Member] | None = None

    def __missing__(self, name: str) -> Member:
        if name in OTHER_NAMES:
            return self[OTHER_NAMES[name]]
        if self.rest is None:
            raise KeyError(name)
        return self.rest(name)

    def get(self, name: str, default: Any = None) -> Any:
        """As `self[name]`, or the default."""
        try:
            return self[name]
        except KeyError:
            return default


def own_name(name: str) -> str:
    """A model's name here, from that or from its authors'."""
    return OTHER_NAMES.get(name, name) if isinstance(name, str) else name


def check_model(name: str, members: Members | None = None) -> None:
    """Refuse a name that is neither the ensemble's nor a member's, and members of a member."""
    if name not in (known := (ENSEMBLE, *MODELS, *OTHER_NAMES)):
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
        if not isinstance(name, str) or own_name(name) not in MODELS:
            raise InputError("members", f"there is no model {name!r}", f"Use {', '.join(MODELS)}.")
    weights = {
        own_name(n): members[n] if isinstance(members, Mapping) else MODELS[own_name(n)].weight
        for n in names
    }
    if len(weights) < len(set(names)):
        raise InputError("members", "one model is there under both its names", "Give it once.")
    for name, weight in weights.items():
        if isinstance(weight, bool) or not (
            isinstance(weight, Real) and 0 < float(weight) < math.inf
        ):
            raise InputError(f"members.{name}", f"{weight!r} is not a weight above 0", mend)
    return {name: float(weights[name]) for name in MODELS if name in weights}


def choose_members(
    model: str, data: FertilityData, members: Mapping[str, float] | None = None
) -> tuple[dict[str, float], dict[str, str]]:
    """The models to fit with their shares of the draws, and why each of the others is left out."""
    check_model(model, members)
    asked = {own_name(model): 1.0} if model != ENSEMBLE else members
    left_out = {name: why for name in asked or MODELS if (why := MODELS[name].unsuitable(data))}
    if asked and left_out:
        others = [name for name, one in MODELS.items() if not one.unsuitable(data)]
        mend = f"Use the default ensemble, or the {' or '.join(others)} model."
        raise InputError(data.title, " ".join(left_out.values()), mend)
    aside = {ASIDE: 0.0} if data.has_ages else {}
    weights = asked or as_weights([name for name in MODELS if name not in left_out]) | aside
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}, left_out


def to_sample(names: Iterable[str], data: FertilityData) -> list[str]:
    """These models, and those that they borrow from as far as the data allow."""
    wanted = {one for name in names for one in (name, *MODELS[name].borrows)}
    return [name for name, one in MODELS.items() if name in wanted and not one.unsuitable(data)]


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


def with_borrowed(model: Model, groups: Groups, lenders: Mapping[str, Groups]) -> Groups:
    """A model's groups, with the draws that it borrows in its prior and its posterior.

    Their posteriors are independent, so any of a lender's draws may go with any of its own.
    """
    joined = dict(groups)
    for key in ("prior", "posterior"):
        own = groups[key]
        at = {dim: np.arange(own.sizes[dim]) for dim in SAMPLE}
        for lender in (name for name in model.borrows if name in lenders):
            lent = lenders[lender][key]
            lent = lent[[name for name in model.borrows[lender] if name in lent]]
            if lent:
                lent = lent.isel({dim: at[dim] % lent.sizes[dim] for dim in SAMPLE})
                own = own.merge(lent.assign_coords(at))
        if LONG_RUN in own and (name := LONG_RUN_IN.get(model.name)):
            own = own.assign({name: own[LONG_RUN]})
        joined[key] = own
    return joined


def merge_groups(members: Mapping[str, Groups]) -> dict[str, xr.Dataset]:
    """The members' ArviZ groups as one. No parameter is estimated twice, so it is their joint one.

    A dimension whose labels differ from an earlier member's takes its model's name, as in
    `cohort_year`. Of the sampler's statistics only `diverging` has a joint meaning.
    """
    merged: dict[str, xr.Dataset] = {}
    for model, groups in members.items():
        for name in groups.keys() - {"sample_stats"}:
            own, before = groups[name], merged.get(name, xr.Dataset())
            own = own.drop_vars(before.data_vars, errors="ignore")
            unlike = [d for d in own.dims if d in before.dims and not own[d].equals(before[d])]
            merged[name] = before.merge(own.rename({dim: f"{model}_{dim}" for dim in unlike}))
    stats = [groups["sample_stats"]["diverging"] for groups in members.values()]
    merged["sample_stats"] = xr.concat(stats, "member").any("member").to_dataset()
    return {name: merged[name] for name in next(iter(members.values()))}
