"""The forecast in plain sentences."""

import numpy as np
import pandas as pd

from forecast.charts.parts import wording
from forecast.charts.parts.diagnostics import coverage, predictive_ranks
from forecast.charts.parts.drawing import INNER
from forecast.charts.parts.series import Series, group, has_cohorts, landmark_years, series
from forecast.charts.population import population_fan
from forecast.charts.tempo import adjusted_tfr
from forecast.latest.totals import ESTIMATED
from forecast.limits import ADVISED_YEARS
from forecast.models.inference.convergence import MAX_R_HAT, MIN_ESS
from forecast.models.registry import model_for
from forecast.results.influence import binding_limits, reach
from forecast.results.result import Fit, Result
from forecast.scenarios.questions import FEW_DRAWS

REPLACEMENT = 2.1
# The cohort that the findings speak of is this old at the jump-off, or else the youngest there is.
COHORT_AGE = 30
_RECENT_YEARS = 5
_TEMPO_WITHOUT_ORDER = (
    "follows Ortega and Kohler (2002), in the form that Kohler and Philipov (2001) give it for "
    "rates by age. It forecasts how fast births are put off (γ), how their spread over the ages "
    "changes (δ) and their quantum, and it moves today's schedule of rates accordingly."
)


def findings(result: Result) -> list[str]:
    """What a reader should take away, a sentence or two a finding."""
    found = [_tfr(result), _latest(result), _direction(result)]
    if result.data.has_ages:
        found.append(_timing(result))
    if has_cohorts(result):
        found += _cohorts(result)
    if result.population is not None:
        found += [_population(result), _peak(result), _uncertain(result)]
    return [finding for finding in found if finding]


def prior_reach(result: Result) -> str:
    """Which share of the futures each of the main priors acts on."""
    return "" if result.target else " ".join(reach(result.fit, result.draws))


def cautions(result: Result) -> list[str]:
    """What a reader must know before any figure."""
    data, convergence, draws = result.data, result.fit.convergence, result.tfr[..., 0].size
    said = [*data.warnings, *result.fit.warnings, *binding_limits(result.draws)]
    said += result.latest.warnings if result.latest else ()
    said += result.population.warnings if result.population else ()
    if data.simulated:
        said.append("The data are simulated. Nothing here describes a real population.")
    elif result.latest and result.latest.simulated:
        said.append("The later totals are simulated, and every figure rests on them.")
    if not convergence.converged:
        said.append(
            f"The sampler has not converged, so do not rely on these figures. {convergence.advice}"
        )
    if len(data.years) < ADVISED_YEARS:
        earlier = " and the women's earlier births" if data.has_orders else ""
        said.append(
            f"The data cover only {len(data.years)} years, so the trends{earlier} rest mostly on "
            "assumptions."
        )
    if result.target:
        said.append(
            f"{result.target!r}. The figures rest on that assumption, and are not the package's "
            "own forecast."
        )
    if result.what_if:
        said.append(f"This is a what-if, “{result.what_if}”, and not the forecast itself.")
    if result.condition:
        rough = ", which is few, so the intervals are rough" if draws < FEW_DRAWS else ""
        said.append(
            f"Every figure is conditional on this event: {result.condition}. "
            f"It happens in {draws:,} of the simulated futures{rough}."
        )
    return said


def people_cautions(result: Result) -> list[str]:
    """What the `cautions` leave to the sentences on the population, for where there are none."""
    unsaid = result.population and result.population.simulated and not result.data.simulated
    return ["The people are simulated."] if unsaid else []


def tempo_finding(result: Result) -> str:
    """How much the timing of births has lately moved the TFR."""
    observed = series(result, "tfr").observed.dropna()
    adjusted = adjusted_tfr(result.data)[observed.index]
    gaps = int(adjusted.isna().sum())
    missing = f" The adjustment is undefined in {gaps} of the {len(adjusted)} years." * bool(gaps)
    recent = adjusted.iloc[-_RECENT_YEARS:]
    if recent.isna().any():
        return missing.strip()
    tfr = observed[recent.index].mean()
    gap = round(recent.mean(), 2) - round(tfr, 2)
    if abs(gap) < 0.02:
        effect = "so the timing of births has hardly moved it"
    elif gap > 0:
        effect = f"so postponement held it down by about {gap:.2f}"
    else:
        cause = "earlier births" if result.data.has_orders else "the falling age at birth"
        effect = f"so {cause} raised it by about {-gap:.2f}"
    return (
        f"In {recent.index[0]}–{recent.index[-1]} the TFR averaged {tfr:.2f}. Without tempo "
        f"effects it would have been {recent.mean():.2f}, {effect}.{missing}"
    )


def description(model: str, result: Result) -> str:
    """What a model does with these data: the words that follow "The ... model"."""
    if model == "tempo" and not result.data.has_orders:
        return _TEMPO_WITHOUT_ORDER
    return model_for(model, result.data).description


def convergence_verdict(fit: Fit) -> str:
    """Whether one model's draws can be trusted as draws of its posterior."""
    found = fit.convergence
    r_hat = f"{found.r_hat:.3f}" if np.isfinite(found.r_hat) else "not defined"
    figures = (
        f"The highest R-hat is {r_hat} (it should be at most {MAX_R_HAT}), the lowest bulk "
        f"effective sample size is {wording.number(found.ess_bulk, ',.0f')} (at least {MIN_ESS}), "
        f"and the number of divergences is {found.divergences} (there should be none)."
    )
    return f"{figures} {found.advice}".strip()


def predictive_verdicts(fit: Fit) -> list[str]:
    """For each of one model's observed variables, whether its intervals hold what they should."""
    verdicts = []
    for variable in map(str, group(fit, "observed_data")):
        if not (count := len(predictive_ranks(fit, variable))):
            continue
        inner, outer = coverage(fit, variable, 0.8), coverage(fit, variable, 0.95)
        if inner < 0.7 or outer < 0.88:
            reading = "The data vary more than the model expects, so its intervals may be narrow"
        elif inner > 0.9:
            reading = "The data vary less than the model expects, so its intervals may be wide"
        else:
            reading = "That is about as it should be"
        verdicts.append(
            f"Of {count:,} observed values of the {wording.variable(variable)}, {inner:.0%} lie "
            f"within the model's 80% intervals and {outer:.0%} within its 95% intervals. {reading}."
        )
    return verdicts


def featured_cohort(result: Result) -> int | None:
    """The unfinished cohort that the findings and the comparisons speak of."""
    if not has_cohorts(result):
        return None
    cohorts = series(result, "completed_fertility").forecast.index.to_numpy()
    wanted = result.data.years[-1] - COHORT_AGE
    return int(cohorts[np.abs(cohorts - wanted).argmin()]) if len(cohorts) else None


def _latest(result: Result) -> str:
    tfr = series(result, "tfr")
    if result.latest is None:
        return ""
    figures = [
        f"{tfr.forecast['q50'][year]:.2f} in {year}"
        + (
            f" {_interval(tfr.forecast.loc[year])}"
            if status == ESTIMATED and tfr.forecast.loc[year, INNER].round(2).nunique() > 1
            else f" ({status})"
        )
        for year, status in list(tfr.status.items())[-2:]
    ]
    return (
        f"The forecast is brought up to date with {result.latest.description}. They put the TFR "
        f"at {' and '.join(figures)}."
    )


def _tfr(result: Result) -> str:
    tfr, year = series(result, "tfr"), result.data.years[-1]
    ahead = " and ".join(
        f"{tfr.forecast['q50'][at]:.2f} in {at} {_interval(tfr.forecast.loc[at])}"
        for at in landmark_years(result)
    )
    return (
        f"The total fertility rate (TFR) was {tfr.observed[year]:.2f} children per woman in "
        f"{year}. The median forecast is {ahead}."
    )


def _direction(result: Result) -> str:
    year, then = result.data.years[-1], landmark_years(result)[0]
    now, draws = series(result, "tfr").observed[year], result.tfr.sel(year=then)
    side, beyond = "below", draws < REPLACEMENT
    if now < REPLACEMENT:
        side, beyond = "at or above", ~beyond
    return (
        f"The probability that the TFR is higher in {then} than in {year} is "
        f"{wording.chance(float((draws > now).mean()))}. The probability that it is then {side} "
        f"{REPLACEMENT}, about the level of replacement, is {wording.chance(float(beyond.mean()))}."
    )


def _timing(result: Result) -> str:
    order, birth = (1, "first birth") if result.data.has_orders else (None, "birth")
    age, year = series(result, "mean_age", order=order), result.data.years[-1]
    last = age.forecast.iloc[-1]
    if last.isna().any() or np.isnan(age.observed[year]):
        return ""
    return (
        f"The mean age at {birth} was {age.observed[year]:.1f} in {year}, and is forecast "
        f"at {last['q50']:.1f} in {last.name} {_interval(last, '.1f')}."
    )


def _cohorts(result: Result) -> list[str]:
    if (cohort := featured_cohort(result)) is None:
        return []
    size = series(result, "completed_fertility")
    children = size.forecast.loc[cohort]
    completed = (
        f"Women born in {cohort} are forecast to end with {children['q50']:.2f} children on "
        f"average {_interval(children)}"
        + _earlier(size, ". Those born in {}, the last to have finished, had {:.2f}")
        + "."
    )
    if not result.data.has_orders:
        return [completed]
    childless = series(result, "childlessness")
    share = childless.forecast.loc[cohort]
    return [
        completed,
        f"Of the women born in {cohort}, {share['q50']:.0%} are forecast to stay childless "
        f"{_interval(share, '.0%')}"
        + _earlier(childless, ", against {1:.0%} of those born in {0}")
        + ".",
    ]


def _earlier(shown: Series, sentence: str) -> str:
    finished = shown.observed
    return sentence.format(finished.index[-1], finished.iloc[-1]) if len(finished) else ""


def _population(result: Result) -> str:
    assert result.population is not None
    projection, people = result.population, wording.people
    total = population_fan(projection, "total")
    who = "The female population" if projection.women_only else "The population"
    first, last = total.iloc[0], total.iloc[-1]
    return (
        f"{who}{', which is simulated,' * projection.simulated} goes from {people(first['q50'])} "
        f"at the start of {first.name} to a median of {people(last['q50'])} at the start of "
        f"{last.name} (80% interval {people(last['q10'])} to {people(last['q90'])}). "
        f"{projection.uncertainty}"
    )


def _peak(result: Result) -> str:
    if (people := result.population) is None or not people.fits or people.peak_year.size == 1:
        return ""
    peaks, (first, last) = people.peak_year.values, people.total["year"].values[[0, -1]]
    ages, middle = population_fan(people, "median_age")["q50"], int(np.median(peaks))
    when = f"The median year of the peak is {middle}. " * bool(first < middle < last)
    return (
        f"The probability that the population is at its largest already in {first} is "
        f"{wording.chance(float((peaks == first).mean()))}, and that it is so only in {last}, "
        f"{wording.chance(float((peaks == last).mean()))}. {when}"
        f"The median age goes from {ages.iloc[0]:.1f} to about {ages.iloc[-1]:.1f}."
    )


def _uncertain(result: Result) -> str:
    if result.population is None or (shares := result.population.uncertainty_shares) is None:
        return ""
    total, old = (
        ", ".join(f"{share:.0%} from {name}" for name, share in one.to_series().items() if share)
        for one in shares.isel(year=-1)
    )
    return (
        f"The uncertainty in the population of {int(shares['year'][-1])} comes {total}. "
        f"That in the old-age ratio comes {old}."
    )


def _interval(row: pd.Series, form: str = ".2f") -> str:
    return f"(80% interval {wording.span(row['q10'], row['q90'], form)})"
