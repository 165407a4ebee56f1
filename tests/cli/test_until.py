import datetime

import pandas as pd
import pytest

import forecast
from forecast.cli.shared.inputs import Inputs
from forecast.cli.shared.workers import read_many
from forecast.datasets.simulation import EXAMPLE_FILE
from tests.handmade import wanderers, write_populations

FUTURE = datetime.date.today().year + 30


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Two populations, which end in 2015 and in 2020."""
    folder, found = tmp_path_factory.mktemp("until"), wanderers("AB")
    found["A"] = found["A"].until(2015)
    return [str(write_populations({name: found[name]}, folder / f"{name}.csv")) for name in found]


@pytest.mark.parametrize("until", [2021, FUTURE])
def test_a_command_on_one_population_refuses_a_year_past_its_data(command, files, tmp_path, until):
    refused = command("run", files[1], "--until", until, "--out", tmp_path)
    assert refused.status == 2
    assert f"end in 2020, before {until}" in refused.err
    assert f"--to {until}" in refused.err
    assert command("check", files[1], "--until", 2020).status == 0


def test_a_year_in_the_future_is_refused_wherever_a_forecast_follows(command, files, tmp_path):
    with pytest.raises(forecast.InputError, match=rf"fit\.project\(to={FUTURE}\)"):
        forecast.read(files[0], until=FUTURE)
    refused = command("run", *files, "--population", "all", "--until", FUTURE, "--out", tmp_path)
    assert f"--to {FUTURE}" in refused.err


def test_over_many_populations_it_is_an_upper_bound(files):
    def ends(until, **options):
        return [one.years[-1] for one in read_many(Inputs(files, until=until), **options).values()]

    assert ends(2018) == [forecast.read(one, until=2018).years[-1] for one in files] == [2015, 2018]
    assert ends(2022) == ends(FUTURE, to_forecast=False) == [2015, 2020]


def test_later_years_without_birth_order_count_as_data(command, tmp_path):
    data = forecast.example()
    later = {"year": 2025, "age": data.ages, "births": data.births[-1].sum(axis=-1)}
    pd.DataFrame(later).assign(exposure=data.exposure[-1]).to_csv(tmp_path / "l.csv", index=False)
    assert command("check", EXAMPLE_FILE, tmp_path / "l.csv", "--until", 2025).status == 0
