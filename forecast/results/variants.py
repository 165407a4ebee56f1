"""An office's variants side by side: the whole future behind each of its TFR paths."""

import warnings

import pandas as pd
import xarray as xr

from forecast.errors import ForecastWarning, InputError
from forecast.results.measures import measures_of
from forecast.results.result import Result
from forecast.summaries import SAMPLE

_FERTILITY = ("tfr", "asfr", "asfr_by_order", "mean_age", "completed_fertility", "childlessness")
_PEOPLE = ("births", "total", "by_age")
VARIANT_TABLES = (
    *(f"variants_{name}" for name in _FERTILITY),
    *(f"variants_population_{name}" for name in _PEOPLE),
)


def variants_of(result: Result) -> dict[str, Result]:
    """The variant of each of `result.answers.paths`. One that cannot be made is warned of."""
    variants = {}
    for name, path in result.answers.paths.items():
        try:
            variants[name] = result.variant(path.tfr.to_series())
        except InputError as error:
            message = f"The TFR path {name!r} has no variant, as {error.cause}."
            warnings.warn(message, ForecastWarning, stacklevel=2)
    return variants


def variant_tables(result: Result) -> dict[str, pd.DataFrame]:
    """For each measure: `variant`, the measure's labels, and `value`."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for name, variant in variants_of(result).items():
        found: dict[str, xr.DataArray] = {
            one: getattr(variant, one) for one in _FERTILITY if one in measures_of(variant.data)
        }
        if variant.population is not None:
            found |= {f"population_{one}": getattr(variant.population, one) for one in _PEOPLE}
        for measure, values in found.items():
            table = values.squeeze(SAMPLE, drop=True).to_dataframe("value").reset_index()
            table.insert(0, "variant", name)
            parts.setdefault(f"variants_{measure}", []).append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
