import numpy as np
import pandas as pd
import pytest

from forecast.demography.age_groups import split_groups
from forecast.errors import InputError
from forecast.reading import read, read_populations


def tfr(data):
    return data.rates.sum(axis=(1, 2))


@pytest.fixture(scope="module")
def sweden(real_data):
    return read(real_data / "hfd/SWEasfrRRbo.txt", real_data / "hfd/SWEexposRR.txt")


@pytest.mark.parametrize("what", ["asfr", "births"])
def test_east_germany_in_every_shape(real_data, what):
    def in_shape(shape):
        files = (
            real_data / f"hfd/DEUTE{name}.txt" for name in (f"{what}{shape}bo", f"expos{shape}")
        )
        return tfr(read(*files, since=1957, until=1987))

    squares = in_shape("RR")
    for shape, within in {"TR": 0.01, "VV": 0.01, "VH": 0.08}.items():
        assert np.abs(in_shape(shape) - squares).max() < within


def test_the_fertility_table_gives_the_rates(real_data, sweden):
    table = read(real_data / "hfd/SWEpft.txt", real_data / "hfd/SWEexposRR.txt")
    assert np.abs(table.rates - sweden.rates).max() < 0.0001


def test_conditional_rates_give_the_published_tfr(real_data):
    folder = real_data / "hfd/all_countries_2014"
    published = pd.read_csv(folder / "tfrRRbo.txt", sep=r"\s+", skiprows=2, index_col=[0, 1])
    found = read_populations(folder / "mi.txt", folder / "exposRRpa.txt", since=1995)
    assert len(found) == 8
    for code, data in found.items():
        np.testing.assert_allclose(tfr(data), published["TFR"][code][data.years], atol=0.003)


def test_korea(real_data):
    files = sorted(real_data.glob("offices/kosis*"))
    data = read(*files, population="Total", since=2011, counted="december")
    assert tfr(data)[-1] == pytest.approx(0.72, abs=0.005)
    assert data.births[-1].sum() == pytest.approx(230_028)


def test_germany_is_parsed(real_data):
    data = read(real_data / "offices/destatis_12612-0005.csv", women=500_000)
    assert (list(data.years), data.order_labels) == ([2023], ("1", "2", "3", "4+"))
    assert any("age reached" in note for note in data.notes)


def test_swedens_single_ages_are_recovered_from_groups(sweden):
    births, exposure = sweden.births[-1, 3:38].T, sweden.exposure[-1, 3:38]
    split = split_groups(births.reshape(5, 7, 5).sum(axis=-1), np.full(7, 5), exposure)
    assert np.abs(split - births).sum() / births.sum() < 0.04


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("hfd/SWEcft.txt", "cohort fertility table"),
        ("hfd/DEUTEasfrRRbo.txt", "gap in the years: 1990-2008.*1956-1989.*2009-2017"),
        ("hfd/all_countries_2014/tfrRRbo.txt", "summary indicators"),
        ("offices/destatis_12612-0005.csv", "too short"),
    ],
)
def test_refusals(real_data, file, cause):
    with pytest.raises(InputError, match=cause):
        read(real_data / file)
