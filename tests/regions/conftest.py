import warnings

import pytest

import forecast
from forecast.datasets.simulated_county import simulated_county
from forecast.datasets.simulated_regions import simulated_regions


@pytest.fixture(scope="session")
def fit_quickly():
    """`forecast.fit_regions` with too few draws to count as converged."""

    def fit(regions, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", forecast.ConvergenceWarning)
            few = {"model": "tempo", "seed": 1, "chains": 2, "draws": 50, "tune": 60}
            return forecast.fit_regions(regions, **few | options)

    return fit


@pytest.fixture(scope="session")
def results(fit_quickly):
    """Ten simulated regions without birth order, which is more than one block."""
    return fit_quickly(simulated_regions(10, years=15)).project(horizon=6)


@pytest.fixture(scope="session")
def by_order(fit_quickly):
    return fit_quickly(simulated_regions(3, birth_order=True)).project(horizon=20)


@pytest.fixture(scope="session")
def county_tables():
    """Births and people to 2024 of nine districts, which is more than one block."""
    return simulated_county(9, years=25)


@pytest.fixture(scope="session")
def county_people(county_tables):
    return forecast.read_people(county_tables[1]).until(2014)


@pytest.fixture(scope="session")
def county(fit_quickly, county_tables, county_people):
    """Their forecast from 2014, with people."""
    fits = fit_quickly(forecast.read_populations(county_tables[0].query("year <= 2014")))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", forecast.ConvergenceWarning)
        return fits.project(10).with_population(county_people)
