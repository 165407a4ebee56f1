"""The `fit` of a region or a group: its own data, with the whole's models and draws."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from forecast.data import FertilityData
from forecast.results.result import Fit, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PartFit(Fit):
    """It projects by sharing out the whole's forecast again, so its what-ifs add up too."""

    _whole: Fit
    _share_out: Callable[..., Result]

    def project(self, horizon: int | None = None, **options: Any) -> Result:
        return self._share_out(self._whole, horizon, **options)


def as_part(whole: Fit, data: FertilityData, share_out: Callable[..., Result]) -> Fit:
    """A part's fit. `share_out` makes its result from the whole's fit and `project`'s options."""
    note = (
        f"{data.name} is forecast as part of {whole.data.name}, together with its other regions. "
        "The models, priors and diagnostics shown for it are those of the whole."
    )
    own: dict[str, Any] = {
        "data": replace(data, notes=tuple(dict.fromkeys((note, *data.notes)))),
        "_part_of": whole.data.name,
        "members": {name: as_part(one, data, share_out) for name, one in whole.members.items()},
    }
    shared = {one.name: getattr(whole, one.name) for one in fields(Fit)}
    return PartFit(**shared | own, _whole=whole, _share_out=share_out)
