"""Later totals of single regions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forecast
from forecast import InputError
from forecast.summaries import SAMPLE

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ForecastWarning")


def totals(county, factors):
    last = {name: data.births[-1].sum() for name, data in county.fits.regions.items()}
    last["Total"] = sum(last.values())
    rows = [
        (name, year, round(last[name] * (factor if year == 2015 else 1)))
        for name, factor in factors.items()
        for year in (2014, 2015)
    ]
    return pd.DataFrame(rows, columns=["region", "year", "births"])


def largest(county):
    return max(county, key=lambda name: county.fits.regions[name].births[-1].sum())


@pytest.mark.parametrize("others", ["none", "the whole", "all"])
def test_a_region_has_the_births_that_it_counted(county, county_people, others):
    name = largest(county)
    given = {"none": {}, "the whole": {"Total": 1.02}, "all": dict.fromkeys(county, 0.97)}[others]
    table = totals(county, given | {name: 1.12})
    results = county.fits.project(4, latest=table).with_population(county_people)
    for region, _, births in table.query("year == 2015").itertuples(index=False):
        own = results.total if region == "Total" else results[region]
        born = own.population.births.sel(year=2015).values
        assert born == pytest.approx(births, rel=0.02, abs=2)
    summed = sum(one.asfr * results.women.sel(region=k, drop=True) for k, one in results.items())
    whole = results.total.asfr * results.women.sum("region")
    np.testing.assert_allclose(summed, whole, rtol=1e-4, atol=1e-4)

    def against_whole(one):
        return (one[name].tfr / one.total.tfr).mean(SAMPLE).sel(year=2017)

    assert against_whole(results) > against_whole(county)


def test_own_totals_are_saved_and_reach_a_what_if(county, tmp_path):
    name = largest(county)
    results = county.fits.project(3, latest=totals(county, {name: 1.1}))
    results.save(tmp_path / "regions.nc")
    loaded = forecast.regions.load(tmp_path / "regions.nc")
    xr.testing.assert_identical(loaded[name].tfr, results[name].tfr)
    again = loaded[name].fit.project(3, latest=loaded[name].latest)
    np.testing.assert_allclose(again.tfr, results[name].tfr)
    assert name in " ".join(loaded.total.latest.notes)


def test_a_tfr_of_a_region_needs_a_figure_of_the_whole(county):
    table = pd.DataFrame({"region": list(county)[:2], "year": 2015, "tfr": 1.7})
    with pytest.raises(InputError, match="nothing tells the whole's births"):
        county.fits.project(3, latest=table)
    whole = pd.DataFrame({"year": [2015], "tfr": [float(county.total.tfr[..., 0].median())]})
    results = county.fits.project(3, latest=[table, whole])
    assert float(results[table["region"][0]].tfr[..., 0].median()) == pytest.approx(1.7, abs=0.04)
