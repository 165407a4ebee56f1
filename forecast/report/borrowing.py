"""What a forecast takes from other populations, in plain sentences."""

import numpy as np

from forecast.charts.parts import wording
from forecast.charts.parts.series import fits_of, group
from forecast.models.future.levels import beyond_the_reference
from forecast.models.pooled.priors import learnt_ranges
from forecast.models.reference.reference import Reference, shipped
from forecast.results.result import Result

_PRIORS = "The default priors were also chosen in the light of other populations' histories."
_NO_REFERENCE = (
    "The models behind this forecast were fitted to this population's data, and not to those of "
    "any other. Other populations count only through the priors and the fixed assumptions, whose "
    "defaults were chosen in the light of their histories."
)


def is_shipped(reference: Reference | None) -> bool:
    """Whether a reference is the one that comes with the package, wherever it was read from."""
    return reference is not None and reference.parameters.equals(shipped().parameters)


def borrowed(result: Result) -> list[str]:
    """Paragraphs on the reference, and on what each model in the forecast takes from it."""
    reference, shares = result.fit.settings.reference, _shares(result)
    if reference is None or not shares.keys() & {"pooled", "cohort"}:
        return [_NO_REFERENCE]
    said = [_learnt_from(reference)]
    if "pooled" in shares:
        said.append(_pooled(result, reference, shares["pooled"]))
    others = []
    if "cohort" in shares:
        leans = result.fit.settings.assumptions["reference_weight"] > 0
        others.append(
            f"The cohort model ({_of_futures(shares['cohort'])}) takes from the reference how fast "
            "fertility approaches its long-run level"
            + ", and leans on it for the births that unfinished cohorts have still to come" * leans
            + "."
        )
    if "tempo" in shares:
        others.append(
            f"The tempo model ({_of_futures(shares['tempo'])}) does not use the reference."
        )
    said.append(" ".join([*others, _PRIORS]))
    if reference.last_year > (last := result.data.years[-1]):
        said.append(
            f"The reference has seen years up to {reference.last_year}, and these data end in "
            f"{last}. So the forecast has some hindsight, and comparing it with what happened up "
            f"to {reference.last_year} is not a fair test."
        )
    return [*said, *filter(None, [beyond_the_reference(result.data, reference)])]


def _shares(result: Result) -> dict[str, float]:
    """Each model's share of these draws, which a condition or a what-if may have changed."""
    names, counts = np.unique(result.draws["member"].values, return_counts=True)
    return dict(zip(map(str, names), counts / counts.sum(), strict=True))


def _of_futures(share: float) -> str:
    return f"{'all' if share == 1 else wording.chance(share)} of the futures"


def _learnt_from(reference: Reference) -> str:
    low, high = reference.parameters["tfr_range"].values
    sources = [str(source).rstrip(".") for source in reference.parameters.attrs["sources"]]
    whose = "comes with the package" if is_shipped(reference) else "was given for this forecast"
    return (
        "One population's past says little about how trends end, so the forecast also draws on a "
        f"reference: a summary of how fertility has moved elsewhere. This one {whose}. It was "
        f"learnt from {reference.description}, with TFRs from {wording.span(low, high)}."
        + f" Its data: {'; '.join(sources)}."
        * bool(sources)
    )


def _pooled(result: Result, reference: Reference, share: float) -> str:
    fit = fits_of(result.fit)["pooled"]
    volatility = float(group(fit, "posterior")["tfr_volatility"].median())
    (ends,) = fit.priors["tfr_long_run"].ranges
    is_learnt = tuple(ends) == learnt_ranges(reference)["tfr_long_run"]
    return (
        f"The pooled model ({_of_futures(share)}) expects fertility to go on as it did in those "
        "populations from a like level, after like trends and like postponement. It also takes "
        "from them how wrong that expectation has been, which sets the width of its intervals. "
        f"The data of {fit._part_of or 'this population'} give the starting point and the trends, "
        f"and widen or narrow the intervals: the TFR's yearly surprises have been {volatility:.1f} "
        "times the usual size. Far ahead, the TFR heads for a level that the prior puts at "
        f"{wording.span(*ends)} (95% range). That range "
        + ("is learnt from the reference." if is_learnt else "was set for this forecast instead.")
    )
