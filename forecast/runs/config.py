"""The TOML file: a run's settings and the questions put to it. docs/outputs.md describes it."""

import codecs
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from operator import and_, or_
from pathlib import Path
from typing import Any, Self

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.files import FilePath, for_population, with_home
from forecast.limits import HORIZON, check_horizon, check_one_end, check_seed, horizon_of
from forecast.models.ensemble import ENSEMBLE, Members, as_weights, check_model
from forecast.models.priors import Priors
from forecast.models.reference.reference import Reference, as_reference
from forecast.models.settings import Settings
from forecast.models.what_if import BUILT_IN, MODEL_OF_PATH, Change, WhatIf
from forecast.projection.martinelle_tables import PRINTED_TABLES, MartinelleTables
from forecast.reading.options import Options, each
from forecast.reading.tables.cells import read_cells
from forecast.runs import keys
from forecast.scenarios import Condition, Event

POPULATION_FILES = ("base", "mortality", "migration")
_MAX_BYTES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Config:
    """What a TOML file says, checked. Without a file, it is the defaults.

    Attributes:
        model: "ensemble", or one of its members.
        horizon: Years to forecast.
        to: The last year, which takes the place of `horizon` once the data are known.
        target: The path to centre the forecast on, if any.
        seed: The seed, if there is one.
        settings: The priors, the reference, the ensemble's members and the sampler's settings.
        latest: Files of later totals, to bring the forecast up to date with.
        events: Those whose probability is wanted, by name.
        what_ifs: The what-ifs.
        given: Events to make the forecast conditional on, by name.
        paths: An office's TFR paths, by name.
        population: The arguments of `Result.with_population`; empty without a projection.
        reading: The options of `forecast.read`.
    """

    model: str = ENSEMBLE
    horizon: int = HORIZON
    to: int | None = None
    target: Any = None
    seed: int | None = None
    settings: Settings = field(default_factory=Settings)
    latest: tuple[Path, ...] = ()
    events: Mapping[str, Condition] = field(default_factory=dict)
    what_ifs: tuple[WhatIf, ...] = ()
    given: Mapping[str, Condition] = field(default_factory=dict)
    paths: Mapping[str, Any] = field(default_factory=dict)
    population: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)

    def for_data(self, data: FertilityData) -> Self:
        """With the `horizon` that reaches `to` from these data."""
        if self.to is None:
            return self
        return replace(self, horizon=horizon_of(data, None, self.to), to=None)

    def with_people(self, files: Sequence[FilePath] | None) -> Self:
        """With these files of past people, if any, in place of the file's own inputs."""
        if not files:
            return self
        kept = {k: v for k, v in self.population.items() if k not in POPULATION_FILES or v is False}
        paths = [with_home(str(file)).absolute() for file in files]
        return replace(self, population={**kept, "base": paths})

    def for_population(self, label: str) -> Self:
        """With `label` for "{population}" in the names of its files."""
        own = partial(for_population, name=label)
        files = {
            role: _each_file(paths, own)
            for role, paths in self.population.items()
            if role in POPULATION_FILES and isinstance(paths, Path | list)
        }
        latest = tuple(map(own, self.latest))
        return replace(self, population={**self.population, **files}, latest=latest)


def configured(
    path: FilePath | None,
    model: str | None,
    horizon: int | None,
    seed: int | None,
    *,
    reference: Reference | FilePath | None = None,
    members: Members | None = None,
    latest: FilePath | Sequence[FilePath] | None = None,
    to: int | None = None,
) -> Config:
    """The TOML file's settings, with those that are given in their place."""
    config = Config() if path is None else read_config(path)
    check_one_end(horizon, to)
    settings = config.settings
    if reference is not None:
        settings = replace(settings, reference=as_reference(reference))
    if members is not None:
        settings = replace(settings, members=as_weights(members))
    elif model not in (None, ENSEMBLE):  # it takes the place of the file's ensemble
        settings = replace(settings, members=None)
    config = replace(
        config,
        settings=settings,
        latest=tuple(with_home(str(one)).absolute() for one in _listed(latest)) or config.latest,
        model=config.model if model is None else str(model),
        horizon=config.horizon if horizon is None else horizon,
        to=config.to if horizon is None and to is None else to,
        seed=config.seed if seed is None else seed,
    )
    check_model(config.model, settings.members)
    check_horizon(config.horizon)
    check_seed(config.seed)
    return config


def read_config(path: FilePath) -> Config:
    """Read a TOML file. An unknown key is an error, and files are found relative to this one."""
    path = Path(path)
    content = _read_toml(path)
    with _at(str(path)):
        file = keys.File.of(content)
        check_model(file.model, file.members)
        check_horizon(file.horizon)
        check_one_end(content.get("horizon"), file.to)
        tables = PRINTED_TABLES if file.tables is None else _tables(_beside(path, file.tables))
        reference = None if file.reference is None else _beside(path, file.reference)
        settings = Settings(
            priors=Priors(**file.priors),
            assumptions=file.assumptions,
            tables=tables,
            reference=as_reference(reference),
            members=file.members,
        )
        with _at("sampler"):
            settings = replace(settings, **keys.Sampler.of(file.sampler).stated())
        with _at("population"):
            population = {} if file.population is None else _population(file.population, path)
        if shared := file.what_if.keys() & file.given.keys():
            cause = "a what-if has the same name"
            raise InputError(f"given.{min(shared)!r}", cause, "Rename one of them.")
        events: dict[str, Condition] = {}
        for name, table in file.events.items():
            events[name] = _named_condition(f"events.{name!r}", table, events)
        return Config(
            model=file.model,
            horizon=file.horizon,
            to=file.to,
            target=_by_year(file.target),
            seed=file.seed,
            settings=settings,
            latest=tuple(_beside(path, name) for name in _listed(file.latest)),
            events=events,
            what_ifs=tuple(_what_if(name, table) for name, table in file.what_if.items()),
            given={
                name: _named_condition(f"given.{name!r}", table, events)
                for name, table in file.given.items()
            },
            paths={name: _by_year(values) for name, values in file.tfr_paths.items()},
            population=population,
            reading=_reading(file.reading, path),
        )


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Put `place` before that of any error in the block."""
    try:
        yield
    except InputError as error:
        whole = place if not error.place else f"{place}, {error.place}"
        raise InputError(whole, error.cause, error.mend) from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise InputError(str(path), "it is over 1 MB", "Give the TOML file, not the data.")
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
        raise InputError(str(path), cause, "Give the path of a TOML file.") from None
    except UnicodeDecodeError:
        raise InputError(str(path), "it is not UTF-8 text", "Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        mend = 'Correct that line. Quote names with spaces or points, as [events."TFR below 1.3"].'
        mend += " Put a path with backslashes in single quotes." * (b"\\" in content)
        raise InputError(str(path), f"it is not valid TOML: {error}", mend) from None


def _beside(config: Path, name: str) -> Path:
    return (config.parent / with_home(name)).absolute()


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _each_file(given: Any, change: Callable[[Any], Path]) -> Path | list[Path]:
    return list(map(change, given)) if isinstance(given, list) else change(given)


def _population(table: dict[str, Any], config: Path) -> dict[str, Any]:
    """The arguments of `with_population`, whose `base` is also that of past people."""
    given = keys.Population.of(table).stated()
    if "people" in given and (others := given.keys() & {"base", "mortality"}):
        mend = "Give people to forecast mortality and migration, or else base and mortality."
        raise InputError(min(others), "it does not go with people", mend)
    if "base" in given and "mortality" not in given:
        raise InputError("mortality", "it is missing", "Add it, or give people in place of base.")
    if "mortality" in given and "base" not in given:
        raise InputError("base", "it is missing", "Add it.")
    if "people" in given:
        given["base"] = _listed(given.pop("people"))
    if given.get("migration") is True:
        del given["migration"]
    for name in given.keys() & POPULATION_FILES:
        if given[name] is not False:
            given[name] = _each_file(given[name], partial(_beside, config))
    return given | {
        k: _by_year(given[k]) for k in given.keys() & {"life_expectancy", "net_migration"}
    }


def _reading(table: dict[str, Any], config: Path) -> dict[str, Any]:
    with _at("reading"):
        given = keys.Reading.of(table).stated()
        if "layout" in given:
            given["layout"] = [str(_beside(config, name)) for name in _listed(given["layout"])]
        Options.of(given)
    return {key: each(value) if isinstance(value, dict) else value for key, value in given.items()}


def _tables(path: Path) -> MartinelleTables:
    cells = read_cells(path)
    numbers = {column: cells.numbers(column) for column in cells.table if column != "table"}
    return MartinelleTables.from_frame(cells.table.assign(**numbers), str(path))


def _by_year(given: Any) -> Any:
    """TOML's keys are text. Those that are no year stay so, for the owner to refuse."""
    if not isinstance(given, dict):
        return given
    return {
        int(k) if re.fullmatch(r"[0-9]{4}", k) else k: _by_year(one) for k, one in given.items()
    }


def _named_condition(place: str, table: Any, known: Mapping[str, Condition]) -> Condition:
    with _at(place):
        return _condition(table, known)


def _condition(table: Any, known: Mapping[str, Condition]) -> Condition:
    if isinstance(table, str):
        if table not in known:
            names = f"Name one of {', '.join(map(repr, known))}, or write" if known else "Write"
            mend = f'{names} a table such as {{ measure = "tfr", below = 1.3, year = 2035 }}.'
            raise InputError("", f"no earlier event is called {table!r}", mend)
        return known[table]
    if not (isinstance(table, dict) and table.keys() & {"all", "any", "not"}):
        given = keys.Event.of(table).stated()
        spans = {key: tuple(ends) for key, ends in given.items() if isinstance(ends, list)}
        return Event(**{**given, **spans})
    if len(table) > 1:
        cause = f"the keys {', '.join(table)} do not go together"
        raise InputError("", cause, "Give `all`, `any` or `not` alone, and nest the others in it.")
    ((word, parts),) = table.items()
    with _at(word):
        if word == "not":
            return ~_condition(parts, known)
        if not (isinstance(parts, list) and parts):
            raise InputError("", "it is not a list of events", "Give their names or tables in [ ].")
        return reduce(and_ if word == "all" else or_, [_condition(part, known) for part in parts])


def _what_if(name: str, table: Any) -> WhatIf:
    with _at(f"what_if.{name!r}"):
        noise = keys.WhatIf.of(table).noise
        changes = list(BUILT_IN[name].changes) if name in BUILT_IN else []
        for path in (key for key in table if key in MODEL_OF_PATH):
            for one in table[path] if isinstance(table[path], list) else [table[path]]:
                with _at(path):
                    given = keys.Change.of(one).stated()
                changes.append(Change(path, **{key: _by_year(v) for key, v in given.items()}))
        if noise and not changes:
            mend = (
                f"Change {', '.join(MODEL_OF_PATH)}; or name it {' or '.join(map(repr, BUILT_IN))}."
            )
            raise InputError("", "it changes nothing", mend)
        return WhatIf(name, changes, noise)
