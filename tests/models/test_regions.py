from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from forecast import InputError
from forecast.datasets.simulated_regions import simulated_regions
from forecast.models.inference.compat import import_pymc
from forecast.models.inference.posterior import parameters_of, prior_draws
from forecast.models.regions.curves import curves_of
from forecast.models.regions.evidence import prepare
from forecast.models.regions.future import future_departures
from forecast.models.regions.graph import OBSERVED, fast_likelihood, pymc_model
from forecast.models.regions.likelihood import covariance, kalman_filter
from forecast.models.regions.parities import parity_factors
from forecast.models.regions.posterior import sample_regions
from forecast.models.regions.priors import PRIORS, chosen_priors
from forecast.regions.territory.assembly import assemble


def since(data, year):
    kept = data.years >= year
    return replace(
        data, years=data.years[kept], births=data.births[kept], exposure=data.exposure[kept]
    )


def evidence_of(regions, whole=None):
    territory = assemble(regions, whole)
    return prepare(territory.regions, territory.whole, PRIORS)


@pytest.fixture(scope="module")
def evidence():
    regions = simulated_regions(4, years=8)
    return evidence_of(regions | {"Region 2": since(regions["Region 2"], 2021)})


@pytest.fixture(scope="module")
def point(evidence):
    draws = parameters_of(prior_draws(evidence, (1, 1), np.random.default_rng(3)))
    return {name: values[0] for name, values in draws.items()}


def by_scipy(point, evidence):
    observed = evidence.arrays[OBSERVED]
    matrices = covariance(point, evidence.arrays, observed.shape[-1])
    return sum(
        stats.multivariate_normal(cov=matrices[at]).logpdf(observed[at])
        for at in np.ndindex(observed.shape[:2])
    )


def test_the_curves_are_orthonormal_under_the_schedule_and_start_with_the_level():
    schedule = stats.gamma(8, scale=2).pdf(np.arange(35))
    curves = curves_of(schedule)
    assert curves.T * schedule / schedule.sum() @ curves == pytest.approx(np.eye(5), abs=0.02)
    assert curves[:, 0] == pytest.approx(1)
    assert (np.diff(curves[:, 1]) > 0).all()


def test_the_filter_and_the_kernel_give_the_multivariate_normal_density(evidence, point):
    expected, sizes = by_scipy(point, evidence), [len(values) for values in point.values()]
    one = {name: values[None] for name, values in point.items()}
    filtered = sum(kalman_filter(one, evidence.arrays, at).log_density.sum() for at in range(4))
    assert filtered == pytest.approx(expected)

    starts, theta = np.cumsum([0, *sizes]), np.concatenate(list(point.values()))
    kernel = fast_likelihood(dict(zip(point, starts, strict=False)), evidence.arrays)
    value, gradient = kernel(theta)
    assert value == pytest.approx(expected)
    steps = 1e-7 * np.eye(len(theta))
    slopes = [(kernel(theta + step)[0] - kernel(theta - step)[0]) / 2e-7 for step in steps]
    assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_the_pymc_model_has_the_named_priors_and_the_same_density(evidence, point):
    pm, model = import_pymc(), pymc_model(evidence)
    assert [one.name for one in model.free_RVs] == list(PRIORS)
    given = {
        model[name]: values if PRIORS[name].dim else values[0] for name, values in point.items()
    }
    density = pm.logp(model[OBSERVED], evidence.arrays[OBSERVED]).sum()
    assert density.eval(given, mode="FAST_COMPILE") == pytest.approx(by_scipy(point, evidence))


def simulated_paths(truth, log_size, years, rng, draws=1):
    """Departures with their passing shocks, (year, draw, component), from the first year on."""
    values = {name: np.tile(np.atleast_1d(one), (draws, 1)) for name, one in truth.items()}
    factor = np.exp(-values["size_effect"] * log_size)
    start, trend, passing = rng.standard_normal((3, *values["departure_size"].shape))
    values["departure"] = start * values["departure_size"]
    values["trend"] = trend * values["trend_size"] * factor
    first = values["departure"] + passing * values["passing_shock"] * factor
    return np.concatenate([first[None], future_departures(values, log_size, years - 1, rng)])


def test_the_future_follows_the_process_that_was_fitted(point):
    inputs = {"log_size": np.array([-1.0]), "apart": np.ones(1), "seen": np.ones((1, 9))}
    expected = covariance(point, inputs | {"sampling_variance": np.zeros((1, 5, 9))}, 9)[0]
    paths = simulated_paths(point, -1.0, 9, np.random.default_rng(1), draws=20_000)
    changes = np.diff(np.eye(9), axis=0).cumsum(axis=0)
    for component in range(5):
        wanted = changes @ expected[component] @ changes.T
        assert np.cov(changes @ paths[..., component]) == pytest.approx(wanted, rel=0.08)


def test_known_parameters_and_departures_are_recovered_from_births():
    truth = {
        "departure_size": np.array([0.15, 0.1, 0.05, 0.04, 0.04]),
        "departure_persistence": np.array([0.93, 0.99, 0.98, 0.98, 0.98]),
        "departure_shock": np.array([0.025, 0.005, 0.005, 0.005, 0.005]),
        "trend_size": np.array([0.002, 0.008, 0.002, 0.002, 0.002]),
        "trend_persistence": np.full(5, 0.85),
        "passing_shock": np.array([0.005, 0.005, 0.02, 0.005, 0.005]),
        "size_effect": 0.25,
    }
    rng, sizes = np.random.default_rng(2), np.linspace(-1.5, 1.5, 50)
    country = assemble(simulated_regions(3)).whole
    curves, regions, last = curves_of(country.rates[..., 0]), {}, []
    for number, log_size in enumerate(sizes):
        path = simulated_paths(truth, log_size, 20, rng)[:, 0]
        women = np.full(country.exposure.shape, 3000 * np.exp(log_size))
        rates = country.rates * np.exp(curves @ path[..., None])
        births = rng.poisson(rates * women[..., None])
        regions[str(number)] = replace(country, births=births, exposure=women)
        last.append(path[-1])
    sampler = {"chains": 2, "draws": 200, "tune": 200}
    found = sample_regions(prepare(regions, country, PRIORS), sampler, rng, print)["posterior"]

    for name, value in truth.items():
        link = {"linear": np.asarray, "log": np.log, "logit": special.logit}[PRIORS[name].link]
        draws = link(found[name].values)
        assert (abs(draws.mean(axis=(0, 1)) - link(value)) < 3.5 * draws.std(axis=(0, 1))).all()
    assert found["departure_shock"][..., 0].median() == pytest.approx(0.025, rel=0.15)
    assert found["trend_size"][..., 1].median() == pytest.approx(0.008, rel=0.25)
    assert found["passing_shock"][..., 2].median() == pytest.approx(0.02, rel=0.15)
    assert found["size_effect"].median() == pytest.approx(0.25, abs=0.06)
    assert (
        np.corrcoef(found["departure"].mean(("chain", "draw"))[:, 1], np.array(last)[:, 1])[0, 1]
        > 0.98
    )


@pytest.mark.parametrize("groups", [(), tuple(range(15, 50, 5))])
def test_estimates_from_a_handful_of_births_have_little_bias_and_know_their_variance(groups):
    rng, country = np.random.default_rng(5), assemble(simulated_regions(3)).whole
    departure = np.array([0.2, -0.15, 0, 0, 0])
    rates = country.rates * np.exp(curves_of(country.rates[..., 0]) @ departure)[..., None]
    women = np.full(country.exposure.shape, 2.0)
    regions = {
        str(number): replace(
            country, births=rng.poisson(rates * 2), exposure=women, age_groups=groups
        )
        for number in range(60)
    }
    assert any((data.births.sum(axis=(1, 2)) == 0).any() for data in regions.values())
    inputs = prepare(regions, country, PRIORS).inputs.isel(component=[0, 1])
    means = inputs[OBSERVED].mean("year")
    assert (abs(means.mean("region") - departure[:2]) < 0.5 * means.std("region")).all()
    standard = (inputs[OBSERVED] - departure[:2, None]) / inputs["sampling_variance"] ** 0.5
    assert float(standard.std()) == pytest.approx(1, abs=0.1)


def test_only_the_totals_of_age_groups_are_evidence():
    regions = {
        name: replace(data, age_groups=tuple(range(15, 50, 5)))
        for name, data in simulated_regions(3, years=5).items()
    }
    whole, births = assemble(regions).whole, regions["Region 1"].births
    turned = births.reshape(5, 7, 5, 1)[:, :, ::-1].reshape(births.shape)
    other = regions | {"Region 1": replace(regions["Region 1"], births=turned)}
    first, second = (prepare(one, whole, PRIORS).arrays[OBSERVED] for one in (regions, other))
    assert first == pytest.approx(second)


def test_a_region_with_more_third_births_gets_a_higher_factor_at_that_parity():
    regions = simulated_regions(8, birth_order=True)
    largest = max(regions, key=lambda name: regions[name].births.sum())
    births = regions[largest].births.copy()
    births[-5:, :, 2] *= 1.5
    changed = regions | {largest: replace(regions[largest], births=births)}
    factors = np.divide(*parity_factors(changed)) / np.divide(*parity_factors(regions))
    place = list(regions).index(largest)
    assert factors[place].argmax() == 2
    assert factors[place, 2] / np.delete(factors[:, 2], place).mean() > 1.25


def test_the_manual_gives_the_default_priors():
    page = (Path(__file__).parents[2] / "docs" / "regions-model.md").read_text("utf-8")
    for name, prior in PRIORS.items():
        (row,) = [line for line in page.splitlines() if line.startswith(f"| `{name}` ")]
        assert all(f"| {low:g} to {high:g} |" in row for low, high in prior.ranges)


def test_priors_can_be_replaced_for_one_component_and_slips_are_refused():
    ranges = chosen_priors({"departure_shock": {"timing": (0.01, 0.02)}})["departure_shock"].ranges
    assert ranges[:2] == (PRIORS["departure_shock"].ranges[0], (0.01, 0.02))
    for slip, words in [
        ({"departure_shok": (0.1, 0.2)}, "Did you mean departure_shock"),
        ({"departure_persistence": (90, 99)}, "between 0 and 1"),
        ({"trend_size": {"height": (0.1, 0.2)}}, "no such component"),
    ]:
        with pytest.raises(InputError, match=words):
            chosen_priors(slip)
