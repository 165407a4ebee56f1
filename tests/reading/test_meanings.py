"""Tables that could be misread: sexes, codes, phrases, other measures and what users explain."""

import numpy as np
import pandas as pd
import pytest

from forecast import InputError, read, read_populations

WORDS = {"1": "Pierwsze", "2": "Drugie", "3+": "Dalsze"}


@pytest.fixture
def births(wide):
    return wide.drop(columns="exposure")


def by_sex(women, names):
    both, male, female = names
    counts = women["exposure"]
    return women[["year", "age"]].assign(**{both: 2 * counts + 9, male: counts + 9, female: counts})


@pytest.mark.parametrize(
    "names",
    [
        ("PopTotal", "PopMale", "PopFemale"),
        ("Total", "Men", "Women"),
        ("Both sexes", "Males", "Females"),
        ("TOT_POP", "POP_MALE", "POP_FEM"),
        ("Population", "Male population", "Female population"),
        ("Men and women", "Men", "Women"),
        ("Insgesamt", "Männer", "Frauen"),
        ("Ogółem", "Mężczyźni", "Kobiety"),
        ("population", "M", "F"),
    ],
)
def test_women_are_found_beside_both_sexes(births, women, is_truth, names):
    table = by_sex(women, names)
    assert is_truth(read(births, table))
    assert is_truth(read(births, table.melt(["year", "age"], var_name="group")))
    assert is_truth(read(births.merge(table)))


def test_sexes_in_an_unknown_language_are_asked_about(births, women, is_truth):
    table = by_sex(women, ("Population", "Wanaume", "Wanawake"))
    with pytest.raises(InputError, match="'Wanaume', 'Wanawake' are not understood"):
        read(births, table)
    assert is_truth(read(births, table, columns={"women": "Wanawake"}))
    rows = by_sex(women, ("Total", "Wanaume", "Wanawake")).melt(["year", "age"], var_name="jinsia")
    with pytest.raises(InputError, match=r"'Wanawake' are not understood.*--label 'LABEL=female'"):
        read(births, rows)
    assert is_truth(read(births, rows, labels={"Wanawake": "female", "Wanaume": "male"}))


def test_sexes_by_code(births, women, is_truth):
    rows = by_sex(women, "012").melt(["year", "age"], var_name="sex", value_name="population")
    with pytest.raises(InputError, match="'1', '2' are not understood"):
        read(births, rows)
    assert is_truth(read(births, rows, where={"sex": 2}))
    assert is_truth(read(births, rows, labels={"sex:2": "female"}))


@pytest.mark.parametrize("name", ["Men and women", "Population, males and females"])
def test_both_sexes_together_are_refused(births, women, name):
    with pytest.raises(InputError, match=r"both sexes|none of the columns"):
        read(births, women.rename(columns={"exposure": name}))


def test_births_of_unknown_sex_are_added(long, women, is_truth):
    births = long.drop(columns="exposure")
    shares = {"Boys": 0.5, "Girls": 0.25, "Not stated": 0.25}
    parts = [births.assign(sex=sex, births=births["births"] * s) for sex, s in shares.items()]
    assert is_truth(read(pd.concat(parts), women))


def test_parts_are_added_up_when_asked(long, women, is_truth):
    births = long.drop(columns="exposure")
    table = pd.concat([births.assign(status=s, births=births["births"] / 2) for s in "MU"])
    with pytest.raises(InputError, match="--column 'parts=status'"):
        read(table, women)
    assert is_truth(read(table, women, columns={"parts": "status"}))
    with pytest.raises(InputError, match="a total of its own"):
        read(pd.concat([table, births.assign(status="Total")]), women, columns={"parts": "status"})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": {"age": ["age", "year"]}}, "the age is said to be in each of"),
        ({"columns": {"births_1": "births_1", "births_2": "births_1"}}, "both births_1 and"),
        ({"labels": {"Primero": 1}}, "there is no label 'Primero'"),
        ({"labels": {"15": "blue"}}, "not something that a label can mean"),
        ({"labels": {"15": ["16", "17"]}}, "is given as each of"),
        ({"labels": ["15=16"]}, "not a mapping"),
    ],
)
def test_explanations_that_cannot_hold(wide, options, cause):
    with pytest.raises(InputError, match=cause):
        read(wide, **options)


def test_a_numeric_label_never_changes_a_count(long, is_truth):
    assert (long["births"] == 9).any()
    assert is_truth(read(long.replace({"order": {"3+": "9"}}), labels={9: "3+"}))
    coded = long.replace({"order": {"3+": "20"}})
    with pytest.raises(InputError, match="in each of the columns 'age', 'order'"):
        read(coded, labels={20: "3+"})
    assert is_truth(read(coded, labels={"order:20": "3+"}))


def test_labels_in_headers_and_rows_to_leave_out(wide, is_truth):
    table = wide.set_axis(["year", "age", *WORDS.values(), "exposure"], axis=1)
    table = pd.concat([table, table[table["age"] == 20].assign(age="Mediana")])
    labels = {word: order for order, word in WORDS.items()}
    assert is_truth(read(table, labels=labels | {"mediana": "ignore"}))


@pytest.mark.parametrize(
    "form", ["{} vuotta", "Aged {} last birthday", "満{}歳", "Y{0}: {0} éves", "{} лет"]
)
def test_ages_inside_phrases(wide, women, is_truth, form):
    assert is_truth(read(wide.assign(age=wide["age"].map(form.format))))
    across = women.pivot(index="year", columns="age", values="exposure").rename(columns=form.format)
    assert is_truth(read(wide.drop(columns="exposure"), across))


def test_a_word_that_only_one_label_has_is_read_at_an_end_and_refused_elsewhere(wide, is_truth):
    ages = wide["age"].map("{} éves".format)
    data = read(wide.assign(age=ages.replace({"15 éves": "15 éves és fiatalabb"})))
    assert is_truth(data)
    assert "Births at open-ended ages are placed thus: 15 and under at 15." in data.notes
    with pytest.raises(InputError, match=r"the age 'kb\. 31 éves' is not understood"):
        read(wide.assign(age=ages.replace({"30 éves": "kb. 31 éves"})))


def test_numbered_places_are_no_ages_or_orders(wide):
    plain = wide[["year", "age", "exposure"]].assign(births=wide["births_1"])
    with pytest.raises(InputError, match="column 'zone': it divides the numbers"):
        read(pd.concat([plain.assign(zone=f"Zone {n}") for n in (1, 2, 3)]))


def test_groups_that_share_their_ends(wide):
    def grouped(form, width):
        ages = wide["age"].map(lambda a: form.format(a - a % 5, a - a % 5 + width))
        return read(wide.assign(age=ages).groupby(["year", "age"]).sum())

    np.testing.assert_allclose(grouped("{} tot {} jaar", 5).births, grouped("{}-{}", 4).births)


def test_words_are_preferred_to_their_codes(long, is_truth):
    unknown = long[long["order"] == "1"].assign(order="Not stated", births=0)
    table = pd.concat([long, unknown])
    codes = table["order"].map({"1": 1, "2": 2, "3+": 3, "Not stated": 4})
    data = read(
        table.assign(**{"order code": codes, "AgeId": table["age"] + 7}).astype({"age": str})
    )
    assert is_truth(data)


def test_cumulated_and_overlapping_orders(wide, is_truth):
    sums = wide.groupby("year")[["births_1", "births_2"]].cumsum()
    for names in (["cum1", "cum2"], ["Cumulative births 1", "Cumulative births 2"]):
        assert is_truth(read(wide.join(sums.set_axis(names, axis=1))))
    more = {
        "births_1_2": wide["births_1"] + wide["births_2"],
        "births_2plus": wide["births_2"] + wide["births_3plus"],
        "births_3": wide["births_3plus"] // 2,
    }
    assert is_truth(read(wide.assign(**more)))


def test_other_measures_stacked_in_rows(wide, truth):
    table = wide[["year", "age"]].assign(
        **{
            "Live births": truth.births.sum(axis=-1).ravel(),
            "Births within marriage": 1,
            "Female population": wide["exposure"],
            "Stillbirths": 2,
        }
    )
    data = read(table.melt(["year", "age"], var_name="indicator"))
    np.testing.assert_allclose(data.rates[..., 0], truth.rates.sum(axis=-1))
    assert any("not used: 'Births within marriage', 'Stillbirths'" in note for note in data.notes)
    stacked = wide.rename(columns={"births_3plus": "rest"}).melt(["year", "age"])
    np.testing.assert_array_equal(read(stacked).births, truth.births)


def test_of_both_age_definitions_completed_years_are_read(wide, is_truth):
    reached = wide.assign(agedef="REACH", births_1=wide["births_2"])
    assert is_truth(read(pd.concat([reached, wide.assign(agedef="COMPLET")])))


def test_a_table_that_names_no_population(births, women, is_truth):
    assert is_truth(read(births.assign(geo="AA", country="North"), women))
    both = pd.concat([women.assign(geo="AA"), women.assign(geo="BB", exposure=90_000)])
    assert is_truth(read(births, both, population="AA"))
    assert all(isinstance(one, InputError) for one in read_populations(births, both).values())


def test_a_wholly_foreign_table_is_read_with_a_warning_on_its_orders(long, wide, is_truth):
    across = wide.set_axis(["mwaka", "umri", *WORDS.values(), "wanawake"], axis=1).iloc[:, ::-1]
    data = read(across)
    assert is_truth(data)
    assert "'Pierwsze' as order 1; 'Drugie' as order 2; 'Dalsze' as order 3+" in data.warnings[0]
    named = read(long.assign(order=long["order"].map(WORDS)).sort_values("order"))
    assert (is_truth(named), named.warnings) == (True, ())


def test_classes_whose_mothers_are_of_one_age_are_no_orders(long):
    alike = long.assign(order=long["order"].map(WORDS), births=long["births"][::3].repeat(3).values)
    with pytest.raises(InputError, match="'Pierwsze', 'Drugie', 'Dalsze' are not understood"):
        read(alike)


def test_sdmx_with_codes_and_words_in_one_cell(long, women, is_truth):
    table = pd.DataFrame(
        {
            "REGION: Region": "AUS: Australia",
            "TIME_PERIOD: Time Period": long["year"],
            "AGE: Age": long["age"].map("A{0}: {0} years".format),
            "ORD: Birth order": long["order"].map("O{0[0]}: {0}".format),
            "MEASURE: Measure": "1: Births",
            "OBS_VALUE": long["births"],
        }
    )
    data = read(table, women)
    assert (is_truth(data), data.name) == (True, "Australia")


def test_a_dash_after_a_high_label_opens_it_upwards(long, is_truth):
    assert is_truth(read(long.astype(str).replace({"order": {"3+": "3.-"}, "age": {"49": "49-"}})))


def test_stacked_measures_in_unknown_words_are_told_by_their_shape(long, women):
    births = long.groupby(["year", "age"])["births"].sum().rename("Doğum")
    table = women.join(births, on=["year", "age"]).rename(columns={"exposure": "Nüfus"})
    data = read(table.melt(["year", "age"], var_name="gösterge"))
    np.testing.assert_array_equal(data.births.ravel(), births)
    np.testing.assert_array_equal(data.exposure.ravel(), women["exposure"])


def test_notes_name_a_file_without_its_folder(wide, save):
    path = save(
        wide.rename(columns={"exposure": "women"}).assign(größe=1).to_csv().encode("cp1252")
    )
    notes = " ".join(read(path).notes)
    assert "The population in table.csv" in notes
    assert str(path.parent) not in notes


@pytest.mark.parametrize("slip", ["North.", "ＮＯＲＴＨ"])
def test_a_name_typed_another_way_is_the_same_population(wide, is_truth, slip):
    table = wide.assign(region="North")
    table.loc[20, "region"] = slip
    data = read(table)
    assert (is_truth(data), data.name) == (True, "North")


def test_names_of_labels_run_together_in_capitals(wide, is_truth):
    assert is_truth(read(wide.rename(columns={"year": "TIMELABEL", "age": "AGELABEL"})))
