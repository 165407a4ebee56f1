"""What a forecast takes from other populations, in plain sentences."""

from forecast.charts.parts import wording
from forecast.charts.parts.series import fits_of, group
from forecast.models.ensemble import ASIDE
from forecast.models.former import LONG_RUN
from forecast.models.future.levels import beyond_the_reference
from forecast.models.pooled.priors import learnt_ranges
from forecast.models.reference.history import history_of
from forecast.models.reference.reference import Reference, shipped
from forecast.results.influence import member_shares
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
    """Paragraphs on the reference, and on what the forecast takes from it."""
    reference, fits = result.fit.settings.reference, fits_of(result.fit)
    if reference is None:
        return [_NO_REFERENCE]
    said = [_learnt_from(reference)]
    # A fit of an earlier release has no course, and only some of its models use the reference.
    if any(LONG_RUN in group(fit, "posterior") for name, fit in fits.items() if name != ASIDE):
        said.append(_course(result, reference))
    elif ASIDE in fits:
        share = member_shares(result.draws).get(ASIDE, 0)
        said.append(f"The pooled model gives {_of_futures(share)}. {_course(result, reference)}")
    said.append(_PRIORS)
    if reference.last_year > (last := result.data.years[-1]):
        said.append(
            f"The reference has seen years up to {reference.last_year}, and these data end in "
            f"{last}. So the forecast has some hindsight, and comparing it with what happened up "
            f"to {reference.last_year} is not a fair test."
        )
    return [*said, *filter(None, [beyond_the_reference(result.data, reference)])]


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


def _course(result: Result, reference: Reference) -> str:
    (ends,) = result.fit.priors[LONG_RUN].ranges
    whole = result.fit._part_of
    is_learnt = tuple(ends) == learnt_ranges(reference, history_of(result.data))[LONG_RUN]
    by_order = len(reference.parameters.attrs.get("by_order", ())) * result.data.has_orders
    source = (
        "is learnt from the reference and, at low fertility, from this population's own level"
        if is_learnt
        else "was set for this forecast instead"
    )
    return (
        "Fertility is expected to go on as it did in those populations from a like level, after "
        f"like trends{' and like postponement' * result.data.has_ages}. They also show how wrong "
        "that expectation has been, which sets the width of the intervals. "
        + f"How the birth orders depart from the whole is learnt from {by_order} populations. "
        * bool(by_order)
        + f"The data of {whole or 'this population'} give the starting point and the trends, and "
        "widen or narrow the intervals by how volatile they have been. Far ahead, the TFR heads "
        f"for a level that the prior puts at {wording.span(*ends)} (95% range)."
        + f" That range {source}."
        * (whole is None)
    )
