"""A result in one NetCDF file. docs/saved-format.md describes the layout.

A file must open whole in every later release. So loading takes nothing from today's defaults,
and a change to the layout raises `VERSION` and keeps a way to read the earlier ones.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from forecast import netcdf
from forecast.data import FertilityData, LaterYears, tfr_series
from forecast.files import FilePath, writing
from forecast.latest.totals import Latest, as_totals
from forecast.models.future.jump_off import future_women
from forecast.models.inference.convergence import Convergence
from forecast.models.parameters import Prior
from forecast.models.priors import Priors
from forecast.models.reference.reference import Reference
from forecast.models.series.fitting import ComponentFit
from forecast.models.settings import Assumed, Settings, sampler_of
from forecast.population.forecasting import COMPONENTS
from forecast.population.results import PopulationProjection
from forecast.projection import martinelle_tables
from forecast.results.counts import as_counts, as_rates
from forecast.results.fitted import Fitted
from forecast.results.steps import as_people, as_steps
from forecast.results.upgrades import upgraded
from forecast.scenarios.answers import Answers, PlacedPath, Probability, Scenario
from forecast.scenarios.targets import Target
from forecast.version import software

FORMAT = "fertility-forecast"
VERSION = 3

_KIND = netcdf.Kind(
    FORMAT, VERSION, "forecast", "Give the forecast.nc that `forecast run` or `Result.save` wrote."
)
_MEASURES = ("tfr", "completed_fertility")
# The groups that a population projection may have, with their fields.
_OF_PEOPLE = {
    "components": "_components",
    "futures": "_futures",
    "deaths": "_deaths_by_age",
    "past": "past",
    "uncertainty": "uncertainty_shares",
}

Groups = dict[str, xr.Dataset]
Record = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a file holds: the fields of a `Result`, and the measures that are kept beside them."""

    fit: Fitted
    draws: xr.Dataset
    measures: xr.Dataset
    what_if: str | None
    condition: str | None
    answers: Answers
    population: PopulationProjection | None
    latest: Latest | None = None
    target: Target | None = None


def save(result: Contents, path: FilePath) -> None:
    """Write a result with everything behind it. The file appears whole or not at all."""
    draws, data = result.draws, result.fit.data
    if data.has_ages:
        draws = as_counts(draws, future_women(data, draws.sizes["year"]))
    groups = {"forecast": draws, "measures": result.measures}
    record = {
        "what_if": result.what_if,
        "condition": result.condition,
        "data": _put_data(data, groups),
        "settings": _put_settings(result.fit.settings, groups),
        "fit": _put_fit(result.fit, groups),
        "answers": _put_answers(result.answers, groups),
        "population": result.population and _put_population(result.population, groups),
        "latest": result.latest and _put_latest(result.latest, groups),
        "target": result.target and _put_target(result.target, groups),
    }
    attributes = {
        "format": FORMAT,
        "format_version": VERSION,
        "title": result.fit.data.title.encode(errors="replace").decode().replace("\0", ""),
        "software": software(),
        "record": json.dumps(record, default=lambda number: number.item()),
    }
    with writing(path) as temporary:
        netcdf.write_groups(temporary, attributes, groups)


def read(path: FilePath, fit_type: type[Fitted]) -> Contents:
    """What `save` wrote, in this format or an earlier one, with fits of the given type."""
    with netcdf.reading(Path(path), _KIND) as (attributes, groups):
        record = upgraded(json.loads(attributes["record"]), attributes["format_version"].item())
        return _contents(record, groups, fit_type)


def _dataset(holder: object, names: tuple[str, ...]) -> xr.Dataset:
    return xr.Dataset(_fields(holder, names))


def _fields(holder: object, names: tuple[str, ...]) -> Record:
    return {name: getattr(holder, name) for name in names}


def _contents(record: Record, groups: Groups, fit_type: type[Fitted]) -> Contents:
    data = _get_data(record["data"], groups["data"])
    settings = _get_settings(record["settings"], groups)
    return Contents(
        fit=_get_fit(record["fit"], groups, partial(fit_type, data=data, settings=settings)),
        draws=as_rates(groups["forecast"]),
        measures=groups["measures"],
        what_if=record["what_if"],
        condition=record["condition"],
        answers=_get_answers(record["answers"], groups),
        population=record["population"] and _get_population(record["population"], groups),
        latest=_get_latest(record["latest"], groups) if record.get("latest") else None,
        target=_get_target(record["target"], groups) if record.get("target") else None,
    )


def _put_data(data: FertilityData, groups: Groups) -> Record:
    cells = ("year", "age")
    dataset = xr.Dataset(
        {"births": ((*cells, "order"), data.births), "exposure": (cells, data.exposure)},
        {"year": data.years, "age": data.ages, "order": data.orders},
    )
    if data.parity_exposure is not None:
        dataset["parity_exposure"] = (*cells, "parity"), data.parity_exposure
        dataset["parity"] = data.orders - 1
    if data.later is not None:
        dataset.update(_put_later(data.later))
    groups["data"] = (
        dataset if data.has_ages else xr.Dataset({"tfr": ("year", data.tfr)}, {"year": data.years})
    )
    described = ("name", "other_names", "notes", "warnings", "source", "simulated")
    return _fields(data, ("age_groups", *described))


def _get_data(record: Record, dataset: xr.Dataset) -> FertilityData:
    if "tfr" in dataset:
        return tfr_series(dataset["year"].values, dataset["tfr"].values, **record)
    names = ("year", "age", "births", "exposure", "parity_exposure")
    arrays = (dataset[name].values for name in names if name in dataset)
    return FertilityData(*arrays, **record, later=_get_later(dataset))


def _put_later(later: LaterYears) -> xr.Dataset:
    cells = {"later_year": later.years, "later_age": later.ages}
    values = {"later_births": later.births, "later_exposure": later.exposure}
    return xr.Dataset({name: (list(cells), one) for name, one in values.items()}, cells)


def _get_later(dataset: xr.Dataset | None) -> LaterYears | None:
    if dataset is None or "later_births" not in dataset:
        return None
    names = ("year", "age", "births", "exposure")
    return LaterYears(*(dataset[f"later_{name}"].values for name in names))


def _put_latest(latest: Latest, groups: Groups) -> Record:
    if latest.by_age is not None:
        groups["latest"] = _put_later(latest.by_age)
    return {
        "totals": latest.totals.to_dict("list"),
        **_fields(latest, ("jump_off", "notes", "warnings", "simulated")),
    }


def _get_latest(record: Record, groups: Groups) -> Latest:
    return Latest(
        jump_off=record["jump_off"],
        totals=as_totals(record["totals"]),
        by_age=_get_later(groups.get("latest")),
        notes=tuple(record["notes"]),
        warnings=tuple(record["warnings"]),
        simulated=record["simulated"],
    )


def _put_target(target: Target, groups: Groups) -> Record:
    groups["target/path"], groups["target/own"] = target.path, target.own
    return _fields(target, ("is_variant",))


def _get_target(record: Record, groups: Groups) -> Target:
    return Target(path=groups["target/path"], own=groups["target/own"], **record)


def _put_settings(settings: Settings, groups: Groups) -> Record:
    groups["martinelle_tables"] = xr.Dataset(
        {
            "progression": (("parity", "relative_age"), settings.tables.progression),
            "intervals": (("parity", "age_group", "interval"), settings.tables.intervals),
        },
        {
            "parity": list(martinelle_tables.PARITIES),
            "relative_age": martinelle_tables.RELATIVE_AGES,
            "age_group": list(martinelle_tables.AGE_GROUPS),
            "interval": martinelle_tables.INTERVALS,
        },
    )
    if settings.reference is not None:
        groups["reference"] = settings.reference.parameters
    return {
        "sampler": sampler_of(settings),
        "priors": put_priors(settings.priors),
        **_fields(settings, ("assumptions", "members")),
    }


def put_priors(priors: Mapping[str, Prior]) -> Record:
    """Priors as a file has them."""
    return {name: asdict(prior) for name, prior in priors.items()}


def get_priors(record: Record) -> dict[str, Prior]:
    """What was given to `put_priors`."""
    return {
        name: Prior(**{**prior, "ranges": tuple(map(tuple, prior["ranges"]))})
        for name, prior in record.items()
    }


class _SavedPriors(Priors):
    """Exactly the priors in a file, whatever the parameters and defaults are today."""

    def __init__(self, record: Record) -> None:
        self._priors = get_priors(record)


def _get_settings(record: Record, groups: Groups) -> Settings:
    tables = groups["martinelle_tables"]
    settings = Settings(
        priors=_SavedPriors(record["priors"]),
        tables=martinelle_tables.MartinelleTables(
            tables["progression"].values, tables["intervals"].values
        ),
        reference=Reference(groups["reference"]) if "reference" in groups else None,
        members=record.get("members"),
        **record["sampler"],
    )
    # Exactly those of the file, without today's others.
    object.__setattr__(settings, "assumptions", Assumed(record["assumptions"]))
    return settings


def _put_fit(fit: Fitted, groups: Groups) -> Record:
    groups.update({f"fits/{fit.model}/{name}": group for name, group in fit._groups.items()})
    return {
        "model": fit.model,
        "seed": fit.seed,
        "convergence": asdict(fit.convergence),
        "weights": dict(fit.weights),
        "left_out": dict(fit.left_out),
        "warnings": fit.warnings,
        "part_of": fit._part_of,
        "groups": list(fit._groups),
        "members": [_put_fit(member, groups) for member in fit.members.values()],
    }


def _get_fit(record: Record, groups: Groups, make: Callable[..., Fitted]) -> Fitted:
    return make(
        model=record["model"],
        seed=record["seed"],
        convergence=Convergence(**record["convergence"]),
        members={one["model"]: _get_fit(one, groups, make) for one in record["members"]},
        weights=record.get("weights") or {one["model"]: 0.5 for one in record["members"]},
        left_out=record.get("left_out", {}),
        warnings=tuple(record.get("warnings", ())),
        _groups={name: groups[f"fits/{record['model']}/{name}"] for name in record["groups"]},
        _part_of=record.get("part_of"),
    )


def _put_answers(answers: Answers, groups: Groups) -> Record:
    """Groups are numbered, because a user's name for something need not be a NetCDF name."""
    for number, scenario in enumerate(answers.scenarios.values()):
        groups[f"scenarios/scenario_{number}"] = _dataset(scenario, _MEASURES)
        if scenario.population is not None:  # apart, since its years are others
            groups[f"scenarios/people_{number}"] = _dataset(scenario, ("population",))
    for number, path in enumerate(answers.paths.values()):
        groups[f"paths/path_{number}"] = _dataset(path, ("tfr", "share_below"))
    return {
        "probabilities": {name: asdict(found) for name, found in answers.probabilities.items()},
        "scenarios": {
            name: _fields(scenario, ("kind", "description", "model", "warning", "needs_population"))
            for name, scenario in answers.scenarios.items()
        },
        "paths": {
            name: _fields(path, ("average_share_below",)) for name, path in answers.paths.items()
        },
    }


def _get_answers(record: Record, groups: Groups) -> Answers:
    def arrays(group: str) -> Record:
        return {str(name): values for name, values in groups.get(group, {}).items()}

    def probability(fields: Record) -> Probability:
        ends = fields.get("member_range")
        return replace(Probability(**fields), member_range=ends and tuple(ends))

    return Answers(
        probabilities={name: probability(one) for name, one in record["probabilities"].items()},
        scenarios={
            name: Scenario(
                **one,
                **arrays(f"scenarios/scenario_{number}"),
                **arrays(f"scenarios/people_{number}"),
            )
            for number, (name, one) in enumerate(record["scenarios"].items())
        },
        paths={
            name: PlacedPath(**one, **arrays(f"paths/path_{number}"))
            for number, (name, one) in enumerate(record["paths"].items())
        },
    )


def _put_population(population: PopulationProjection, groups: Groups) -> Record:
    groups["population/people"] = as_steps(population.by_age)
    groups["population/flows"] = population.flows
    for group, name in _OF_PEOPLE.items():
        if (part := getattr(population, name)) is not None:
            is_array = isinstance(part, xr.DataArray)
            groups[f"population/{group}"] = part.to_dataset() if is_array else part
    fits = {}
    for name, fit in population.fits.items():
        parts = {**fit._groups, "inputs": fit._inputs}
        groups.update({f"population/{name}/{part}": one for part, one in parts.items()})
        fits[name] = {
            "priors": put_priors(fit.priors),
            "convergence": asdict(fit.convergence),
            "groups": list(fit._groups),
        }
    names = ("school_ages", "working_ages", "age_groups", "uncertainty", "notes", "warnings")
    return {**_fields(population, (*names, "simulated")), "fits": fits}


def _get_population(record: Record, groups: Groups) -> PopulationProjection:
    def array(group: str, name: str) -> xr.DataArray | None:
        return groups.get(f"population/{group}", xr.Dataset()).get(name)

    fits = {
        name: ComponentFit(
            model=name,
            priors=get_priors(fit["priors"]),
            convergence=Convergence(**fit["convergence"]),
            _definition=COMPONENTS[name],
            _inputs=groups[f"population/{name}/inputs"],
            _groups={part: groups[f"population/{name}/{part}"] for part in fit["groups"]},
        )
        for name, fit in record.get("fits", {}).items()
    }
    return PopulationProjection(
        by_age=as_people(groups["population/people"]),
        flows=groups["population/flows"],
        school_ages={name: tuple(ages) for name, ages in record["school_ages"].items()},
        working_ages=tuple(record["working_ages"]),
        age_groups={name: tuple(ages) for name, ages in record.get("age_groups", {}).items()},
        uncertainty=record["uncertainty"],
        notes=tuple(record["notes"]),
        warnings=tuple(record.get("warnings", ())),
        simulated=record["simulated"],
        fits=fits,
        past=groups.get("population/past"),
        uncertainty_shares=array("uncertainty", "share"),
        _components=groups.get("population/components"),
        _futures=groups.get("population/futures"),
        _deaths_by_age=array("deaths", "deaths_by_age"),
    )
