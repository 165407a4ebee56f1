"""`read_people`: past populations, deaths and migration."""

from typing import Any

import pandas as pd

from forecast.people import PeopleData


def read_people(*sources: Any, **options: Any) -> PeopleData:
    """Read a table with the columns [region,]year,sex,age,population[,deaths]."""
    (source,) = sources
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    arrays = table.set_index(
        [d for d in ("region", "year", "sex", "age") if d in table]
    ).to_xarray()
    deaths = (
        arrays["deaths"].dropna("year", how="all").astype(float) if "deaths" in arrays else None
    )
    return PeopleData(arrays["population"].dropna("year", how="all").astype(float), deaths)
