"""Everything that decides a fit, beside the data and the seed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from forecast.errors import InputError
from forecast.limits import check_draws
from forecast.models.ensemble import as_weights
from forecast.models.former import FORMER_ASSUMPTIONS
from forecast.models.model import Model, Specification
from forecast.models.priors import DEFAULTS, Priors, stated_places, unknown_name
from forecast.models.reference.reference import Reference, as_reference, shipped
from forecast.models.registry import MODELS
from forecast.projection.martinelle_tables import PRINTED_TABLES, MartinelleTables

MIN_DRAWS = 10
ASSUMPTIONS = {name: one for model in MODELS.values() for name, one in model.assumptions.items()}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The priors, the assumptions and the sampler's settings. `forecast.fit` describes each."""

    priors: Priors = field(default_factory=Priors)
    assumptions: Mapping[str, float] = field(default_factory=dict)
    tables: MartinelleTables = PRINTED_TABLES
    reference: Reference | None = None
    members: Mapping[str, float] | None = None
    chains: int = 4
    draws: int = 1000
    tune: int = 500
    target_accept: float = 0.9

    def __post_init__(self) -> None:
        check_draws(self.chains, self.draws, self.tune)
        object.__setattr__(self, "assumptions", _with_defaults(self.assumptions))
        object.__setattr__(self, "reference", as_reference(self.reference))
        if self.members is not None:
            object.__setattr__(self, "members", as_weights(self.members))
        if not isinstance(self.tables, MartinelleTables):
            mend = "Give MartinelleTables; MartinelleTables.from_frame makes them from a table."
            raise InputError("tables", f"they are a {type(self.tables).__name__}", mend)
        for name in ("draws", "tune"):
            if getattr(self, name) < MIN_DRAWS:
                raise InputError(
                    name,
                    f"{getattr(self, name)} are too few to sample with",
                    f"Give at least {MIN_DRAWS}; the default is {getattr(Settings, name)}.",
                )
        if not (isinstance(self.target_accept, Real) and 0 < self.target_accept < 1):
            raise InputError(
                "target_accept",
                f"{self.target_accept!r} is not a probability",
                "Give a number between 0 and 1, such as 0.95.",
            )


def sampler_of(settings: Settings) -> dict[str, Any]:
    """`chains`, `draws`, `tune` and `target_accept`."""
    return {name: getattr(settings, name) for name in ("chains", "draws", "tune", "target_accept")}


def specify(settings: Settings, model: Model) -> Specification:
    """What one model is given. What an older saved result lacks takes its default."""
    given = settings.assumptions
    assumed = {name: given.get(name, one.default) for name, one in model.assumptions.items()}
    assumed |= {
        n: given[n]
        for n, one in FORMER_ASSUMPTIONS.items()
        if given.get(n, one.default) != one.default
    }
    assumed["age_shock"] = next(
        (
            assumed[name]
            for name in (f"{model.name}_age_shock", "pooled_age_shock", "age_shock")
            if name in assumed
        ),
        0.0,
    )
    return Specification(
        priors={name: settings.priors.get(name, prior) for name, prior in model.priors.items()},
        beliefs=DEFAULTS | dict(settings.priors),
        stated={name: stated_places(name, settings.priors) for name in DEFAULTS},
        assumed=assumed,
        tables=settings.tables,
        reference=settings.reference or shipped(),
    )


def _with_defaults(given: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(given, Mapping):
        mend = 'Give numbers by name, such as {"age_shock": 0}.'
        raise InputError("assumptions", f"they are a {type(given).__name__}", mend)
    for name, value in given.items():
        if name not in (known := ASSUMPTIONS | FORMER_ASSUMPTIONS):
            raise unknown_name("assumptions", "assumption", name, known)
        one = known[name]
        least, most = one.possible
        if isinstance(value, bool) or not (isinstance(value, Real) and least <= value <= most):
            raise InputError(
                f"assumptions.{name}",
                f"{value!r} is not a number from {least:g} to {most:g}",
                f"Give one such as {one.default:g} ({one.meaning}).",
            )
    defaults = {name: one.default for name, one in ASSUMPTIONS.items()}
    return Assumed({name: float(value) for name, value in (defaults | dict(given)).items()})


class Assumed(dict[str, float]):
    """A former assumption is listed only where it was stated, but can always be looked up."""

    def __missing__(self, name: str) -> float:
        return float(FORMER_ASSUMPTIONS[name].default)
