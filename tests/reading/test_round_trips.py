"""Whatever the numbers, and however a table of them is written, they are read as they are."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from forecast import read
from tests.strategies import between


@st.composite
def tables(draw):
    """A row for each year and age, with whole births by order and the women."""
    first = draw(st.integers(1900, 2015))
    years = range(first, first + draw(st.integers(1, 4)))
    ages = np.arange(draw(st.integers(12, 18)), draw(st.integers(45, 56)))
    orders = draw(st.integers(1, 5))
    women = draw(st.integers(2_000, 5_000_000)) * draw(between(0.8, 1.2, (len(years), len(ages))))
    bell = 0.15 / orders * np.exp(-(((ages - draw(st.integers(24, 33))) / 6) ** 2) / 2)
    births = (women * bell)[..., None] * draw(between(0.5, 1.5, (*women.shape, orders)))
    names = [f"births_{order}" for order in range(1, orders + 1)] if orders > 1 else ["births"]
    index = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    table = pd.DataFrame(births.round().astype(int).reshape(-1, orders), index, names)
    return table.assign(exposure=women.round(2).ravel())


@given(
    table=tables(),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.integers(0, 2),
    shuffle=st.none() | st.integers(0, 99),
)
def test_a_table_is_read_as_written(save, table, marks, encoding, line_end, quoting, shuffle):
    rows = table.reset_index()
    if shuffle is not None:
        rows = rows.sample(frac=1, random_state=shuffle).sample(
            frac=1, random_state=shuffle, axis=1
        )
    form = {"sep": marks[0], "decimal": marks[1], "lineterminator": line_end, "quoting": quoting}
    data = read(save(rows.to_csv(index=False, **form).encode(encoding)))
    assert [list(data.years), list(data.ages)] == [list(one) for one in table.index.levels]
    np.testing.assert_array_equal(data.births.reshape(len(table), -1), table.iloc[:, :-1])
    np.testing.assert_allclose(data.exposure.ravel(), table["exposure"], rtol=1e-12)
