"""The same births in every layout give the same data."""

import numpy as np
import pandas as pd
import pytest

from forecast.errors import InputError
from forecast.reading import read, read_populations

WORDS = {"1": "First child", "2": "Second child", "3+": "Third or later child"}


def says(data, words):
    return any(words in note for note in data.notes)


def test_plain_tables_need_no_assumption(wide, long, save, is_truth):
    shuffled = long.sample(frac=1, random_state=1).iloc[:, ::-1].rename(columns=str.upper)
    for source in (wide, long, wide.set_index(["year", "age"]), save(shuffled)):
        data = read(source)
        assert is_truth(data)
        assert data.notes == ()
    assert data.name == "table"


def test_wide_by_year_or_age_with_the_women_apart(long, women, save, is_truth):
    births = long.assign(order=long["order"].map(WORDS))
    for across, down in (("year", "age"), ("age", "year")):
        first = births.pivot(index=[down, "order"], columns=across, values="births")
        second = women.pivot(index=down, columns=across, values="exposure")
        data = read(save(second, "b.csv", index=True), save(first, "a.csv", index=True))
        assert is_truth(data)
        assert says(data, "women at mid-year")


@pytest.mark.parametrize("across", [["year", "order"], ["order", "year"], ["age", "order"]])
def test_two_header_rows_with_merged_cells(long, women, tmp_path, is_truth, across):
    (down,) = {"year", "age", "order"} - set(across)
    table = long.pivot(index=down, columns=across, values="births").sort_index(axis=1)
    table.to_excel(tmp_path / "births.xlsx")
    assert is_truth(read(tmp_path / "births.xlsx", women))
    assert is_truth(read(table, women))


def test_sheets_of_births_and_women(wide, women, tmp_path, is_truth):
    with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
        pd.DataFrame({"Item": ["Source"], "Text": ["Made up"]}).to_excel(book, sheet_name="Notes")
        wide.drop(columns="exposure").to_excel(book, sheet_name="Births", index=False)
        women.to_excel(book, sheet_name="Women", index=False)
    assert is_truth(read(tmp_path / "both.xlsx"))


def test_a_column_that_says_what_each_row_is(wide, is_truth):
    assert is_truth(read(wide.melt(["year", "age"])))


def test_an_export_with_titles_flags_and_labels_printed_once(wide, women, save, is_truth):
    lines = [
        "Table 1",
        "Live births;;;;;;;",
        ";;Birth order;;;;;",
        ";;" + ";;".join(WORDS.values()),
    ]
    for year, age, *births, _ in wide.to_numpy():
        cells = ";".join(f"{count};e" if count else "-;" for count in births)
        lines.append(f"{year if age == 15 else ''};{age} years;{cells}")
    assert is_truth(read(save("\n".join([*lines, "____", "© An office 2024"])), women))


def test_eurostat_bulk_layout(long, women, save, is_truth):
    lines = ["freq,unit,age,ord_brth,geo\\TIME_PERIOD\t2000 \t2001 \t2002 \t2003 "]
    for (age, order), rows in long.groupby(["age", "order"]):
        values = "\t".join(f"{count} p" for count in rows["births"])
        lines.append(f"A,NR,Y{age},{order.replace('3+', 'GE3')},XX\t{values}")
    assert is_truth(read(save("\n".join(lines)), women))


def test_totals_and_subtotals_count_once(long, women, is_truth):
    births = long.drop(columns="exposure").astype({"age": str})
    fives = births.assign(age=long["age"].map(lambda a: f"{a - a % 5}-{a - a % 5 + 4}"))
    table = pd.concat([births, fives, births.assign(age="Total")])
    higher = table[table["order"] != "1"].assign(order="2+")
    table = pd.concat([table, higher, table.assign(order="All orders")])
    assert is_truth(read(table.groupby(["year", "age", "order"]).sum(), women))


def test_sexes_and_other_breakdowns_count_once(long, women, is_truth):
    births = long.drop(columns="exposure")
    halves = [births.assign(births=births["births"] / 2, sex=sex) for sex in ("Male", "Female")]
    people = women.rename(columns={"exposure": "population"})
    everyone = pd.concat([people.assign(sex="F"), people.assign(sex="M", population=1)])
    assert is_truth(read(pd.concat(halves), everyone))
    assert is_truth(read(pd.concat([*halves, births.assign(sex="Total")]), everyone))
    by_sex = people.rename(columns={"population": "Female"}).assign(Male=1, Total=2)
    by_status = pd.concat([births.assign(status="Married", births=1), births.assign(status="All")])
    assert is_truth(read(by_status, by_sex))
    with pytest.raises(InputError, match="of men or of both sexes"):
        read(births, people.assign(sex="Total"))


def test_a_breakdown_without_totals_needs_a_filter(long, is_truth):
    table = pd.concat([long.assign(version="draft", births=1), long.assign(version="final")])
    with pytest.raises(InputError, match=r"divides the numbers.*--where 'version=VALUE'"):
        read(table)
    assert is_truth(read(table, where={"Version": "FINAL"}))
    with pytest.raises(InputError, match="Choose from 'draft', 'final'"):
        read(table, where={"version": "last"})
    with pytest.raises(InputError, match="no column 'edition'"):
        read(table, where={"edition": "final"})


def test_columns_can_be_named(long, wide, is_truth):
    names = {"year": "vuosi", "age": "ikä", "order": "mones", "births": "lapset"}
    assert is_truth(read(long.rename(columns=names), columns=names))
    odd = wide.rename(columns={"births_3plus": "births_other"})
    assert is_truth(read(odd))
    assert is_truth(read(odd, columns={"births_3plus": "births_other"}))


def test_an_unknown_column_is_left_out_and_told(wide, is_truth):
    data = read(wide.assign(deaths=3, remark="none"))
    assert is_truth(data)
    assert says(data, "not used: 'deaths'")


@pytest.mark.parametrize(("name", "scale"), [("rate", 1), ("ASFR", 1e3), ("Births per 1,000", 1e3)])
def test_rates(long, truth, is_truth, name, scale):
    rates = long.assign(**{name: scale * long["births"] / long["exposure"]}).drop(columns="births")
    assert is_truth(read(rates))
    alone = read(rates.drop(columns="exposure"), women=200)
    np.testing.assert_allclose(alone.births, 200 * truth.rates)
    assert says(alone, "200 women")


def test_women_in_thousands(wide, is_truth):
    table = wide.assign(**{"Women (thousands)": wide.pop("exposure") / 1000})
    assert is_truth(read(table))


@pytest.mark.parametrize(("counted", "step"), [("january", 1), ("december", -1)])
def test_women_counted_at_the_turn_of_the_year(wide, women, truth, counted, step):
    births, counts = wide.drop(columns="exposure"), women.rename(columns={"exposure": "women"})
    data = read(births, counts, counted=counted)
    both = (truth.exposure[1:] + truth.exposure[:-1]) / 2
    np.testing.assert_allclose(data.exposure[:-1] if step == 1 else data.exposure[1:], both)
    edge = truth.exposure[-1 if step == 1 else 0]
    assert data.exposure[-1 if step == 1 else 0, 10] == (edge[10] + edge[10 - step]) / 2
    day = "Women on 1 January" if step == 1 else "Population, 31 December"
    np.testing.assert_array_equal(
        read(births, counts.rename(columns={"women": day})).exposure, data.exposure
    )


def test_orders_from_zero(long, is_truth):
    table = long.assign(order=long["order"].map({"1": "0", "2": "1", "3+": "2+"}))
    assert says(read(table), "previous children")
    assert is_truth(read(table.rename(columns={"order": "Previous live births"})))
    coded = pd.concat([long, long[long["order"] == "1"].assign(order="0", births=2)])
    with pytest.raises(InputError, match="order 0 could be first births, or a code"):
        read(coded)
    with pytest.raises(InputError, match="orders start at 2"):
        read(long[long["order"] != "1"])


def test_unknown_ages_and_orders_are_spread_in_proportion(wide, women, truth):
    births = wide.drop(columns="exposure").set_index(["year", "age"])
    ageless = (births.groupby("year").sum() * 0.1).assign(age="unknown").reset_index()
    table = births.assign(births_unknown=births.sum(axis=1) * 0.2).reset_index()
    data = read(pd.concat([table, ageless]), women)
    np.testing.assert_allclose(data.births, truth.births * 1.3, rtol=1e-9)
    assert says(data, "unknown order, 15.38%")
    assert says(data, "unknown age, 7.69%")


def test_the_last_order_can_be_the_rest_of_the_total(wide, is_truth):
    total = wide.filter(like="births").sum(axis=1)
    assert is_truth(read(wide.drop(columns="births_3plus").assign(births_total=total)))


def test_orders_that_differ_between_years(long, is_truth):
    late = (long["order"] == "3+") & (long["year"] > 2001)
    halves = [long[late].assign(order=o, births=long["births"] / 2) for o in ("3", "4+")]
    assert is_truth(read(pd.concat([long[~late], *halves])))


@pytest.mark.parametrize("label", ["{0}-{1}", "{0}"])
def test_five_year_groups(wide, truth, label):
    ages = wide["age"].map(lambda a: label.format(a - a % 5, a - a % 5 + 4))
    data = read(wide.assign(age=ages).groupby(["year", "age"]).sum())
    in_fives = [d.births.reshape(4, 7, 5, 3).sum(axis=2) for d in (data, truth)]
    np.testing.assert_allclose(*in_fives)
    assert np.abs(data.rates - truth.rates).max() < 0.005
    assert says(data, "age groups")


def test_open_ages(wide, women, truth):
    births = wide.drop(columns="exposure").astype({"age": object})
    young = births[births["age"] == 15].assign(age="under 15", births_1=5, births_2=0)
    data = read(pd.concat([young, births.replace({"age": {49: "49+"}})]), women)
    np.testing.assert_array_equal(data.births[:, 0, 0], truth.births[:, 0, 0] + 5)
    assert says(data, "added to 15")
    all_older = women.astype({"age": object})
    all_older.loc[women["age"] == 49, ["age", "exposure"]] = "49+", 900_000
    np.testing.assert_array_equal(read(births, all_older).exposure[:, -1], truth.exposure[:, -2])


def test_age_reached_during_the_year(wide, save, truth):
    data = read(wide, age_definition="reached")
    mean_age = [np.average(truth.ages, weights=d.births.sum(axis=(0, 2))) for d in (data, truth)]
    assert mean_age[1] - mean_age[0] == pytest.approx(0.5, abs=0.01)
    assert data.births.sum() == pytest.approx(truth.births.sum())
    told = read(save(wide.to_csv(index=False) + "Note: age reached during the year\n"))
    np.testing.assert_array_equal(told.births, data.births)
    np.testing.assert_array_equal(read(wide.assign(agedef="REACH")).births, data.births)


def test_the_word_reach_in_a_note_is_no_age_definition(wide, save, truth):
    data = read(save("# The early years do not reach age 50.\n" + wide.to_csv(index=False)))
    np.testing.assert_array_equal(data.births, truth.births)


def test_exposure_by_parity(wide, long, truth):
    shares = {"exposure_0": 0.5, "exposure_1": 0.3, "exposure_2plus": 0.2}
    table = wide.assign(**{name: wide["exposure"] * share for name, share in shares.items()})
    expected = truth.exposure[..., None] * list(shares.values())
    at_risk = long.assign(exposure=expected.ravel())
    for source in (table, table.drop(columns="exposure"), at_risk):
        data = read(source)
        np.testing.assert_allclose(data.parity_exposure, expected)
        np.testing.assert_allclose(data.exposure, truth.exposure)
    table.loc[table["year"] == 2000, list(shares)] = np.nan
    assert np.isnan(read(table).parity_exposure[0]).all()


def test_a_small_population_with_its_zeros_left_out(long, women):
    births = np.random.default_rng(3).poisson(200 * long["births"] / long["exposure"])
    table = long.assign(births=births).drop(columns="exposure")
    data = read(table[births > 0], women.assign(exposure=200))
    np.testing.assert_array_equal(data.births, births.reshape(4, 35, 3)[:, data.ages - 15])
    assert data.births.sum() == births.sum()
    assert says(data, "count as zero")


def test_comments(wide, save):
    data = read(save('# Simulated, by a "script\n# Source: nobody\n' + wide.to_csv(index=False)))
    assert (data.title, data.source) == ("table (simulated)", "nobody")
    assert "Source: nobody" in data.notes
    assert not read(save("# Counted, not simulated\n" + wide.to_csv(index=False))).simulated


def test_many_populations(wide, save, is_truth):
    south = wide.assign(population="South").astype({"births_1": object})
    south.loc[3, "births_1"] = "many"
    path = save(pd.concat([wide.assign(population="NA"), south, wide.assign(population="01")]))
    found = read_populations(path)
    assert list(found) == ["NA", "South", "01"]
    assert is_truth(found["01"])
    assert "line 145, column 'births_1': 'many' is not a number" in str(found["South"])
    assert read(path, population="na").name == "NA"
    for population in (None, "West"):
        with pytest.raises(InputError, match="from 'NA', 'South', '01'"):
            read(path, population=population)


def test_numbered_populations(wide):
    table = pd.concat([wide.assign(population=number) for number in (1, 2)])
    assert list(read_populations(table)) == ["1", "2"]


def test_years_outside_those_asked_for_cannot_matter(wide, truth):
    wide.loc[wide["year"].isin([2000, 2003]), "births_1"] = -1
    np.testing.assert_array_equal(read(wide, since=2001, until=2002).births, truth.births[1:3])


@pytest.mark.parametrize(
    "header",
    [
        "Calendar Year,Mother's age,Birth Order,Live births,Female population",
        "YEAR,AGE_OF_MOTHER,birth_order,number_of_births,person_years",
        "Year,AgeGroup,BirthOrder,LiveBirths,FemalePop",
        "period,Age (years),parity,n,females",
        "Jahr,Alter,Geburtenfolge,Geburten,Frauen",
        "year,age,1,2,3+,women",
        "year,age,first,second,third+,population",
        "year,age,1st births,2nd births,3rd and higher order births,Exposure",
        "# year,age,order1,order2,order3plus,exposure",
    ],
)
def test_common_headers(long, wide, save, is_truth, header):
    table = long if header.count(",") == 4 else wide
    assert is_truth(read(save(f"{header}\n{table.to_csv(index=False, header=False)}")))


def test_labels_in_exponent_notation(wide, save, is_truth):
    assert is_truth(read(save(wide.astype(float), float_format="%.4E")))


def test_a_file_cut_within_its_last_number_is_doubted(wide, save):
    assert says(read(save(wide.to_csv(index=False)[:-3])), "check that the file is whole")
