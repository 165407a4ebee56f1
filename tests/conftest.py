import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import hypothesis
import pytest

import forecast

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The same examples in every run. `pytest --hypothesis-profile search` tries many more, at random.
_UNHEEDED = hypothesis.HealthCheck.too_slow, hypothesis.HealthCheck.function_scoped_fixture
_ANY_PACE = {"deadline": None, "database": None, "suppress_health_check": _UNHEEDED}
hypothesis.settings.register_profile("search", max_examples=200, derandomize=False, **_ANY_PACE)
hypothesis.settings.register_profile("seeded", max_examples=25, derandomize=True, **_ANY_PACE)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data, which is not part of the repository."""
    folder = os.environ.get("FORECAST_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("real data are not here: set FORECAST_TEST_DATA to their folder")
    return Path(folder)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys):
    """Runs the command line in this process: `command("check", path)`."""
    from forecast.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def quick_fit():
    """`forecast.fit` with too few draws to count as converged."""

    def fit(data, model, *, seed=1, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", forecast.ConvergenceWarning)
            return forecast.fit(data, model, seed=seed, chains=2, draws=100, tune=200, **options)

    return fit


@pytest.fixture(scope="session")
def small_fit(quick_fit):
    return quick_fit(forecast.example(), "ensemble")


@pytest.fixture(scope="session")
def small_result(small_fit):
    return small_fit.project(horizon=30)
