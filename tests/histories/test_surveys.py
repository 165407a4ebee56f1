"""Made-up people, in the shapes of real surveys."""

import shlex
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import forecast
from forecast import histories
from forecast.errors import ForecastWarning, InputError
from forecast.histories.lutz.counts import count_histories

SURVEYS = Path(__file__).with_name("surveys")
CHILDREN = [f"b0{n}2" for n in range(1, 7)]
SLOTS = [f"b3_0{n}" for n in range(1, 7)]
TFR = 3.032  # of the women of survey.dta in 2014

pytestmark = pytest.mark.filterwarnings("error::forecast.errors.ForecastWarning")


@pytest.fixture
def women():
    return pd.read_stata(SURVEYS / "survey.dta").astype(float)


def tfr(source, **options):
    return histories.tabulate(histories.read(source, **options)).data.rates[-1].sum()


def warned(source, words, **options):
    with pytest.warns(ForecastWarning) as caught:
        records = histories.read(source, **options)
    assert [str(warning.message) for warning in caught] == list(records.warnings)
    assert any(words in warning for warning in records.warnings), records.warnings


def births_of(women):
    rows = women.melt(["caseid"], SLOTS, value_name="b3").dropna()
    return rows[["caseid", "b3"]]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("survey.dta", TFR),
        ("survey_child_columns.csv " + " ".join(f"--column child_born={c}" for c in CHILDREN), TFR),
        ("survey_ever_married.csv", 3.401),
        ("survey_weight.csv --column weight=WGT2013_2015", 2.259),
        ("survey_weight.csv --no-weights", TFR),
        ("survey_code_8888.csv --missing 8888", TFR),
        ("survey_adults.csv", TFR),
    ],
)
def test_each_survey_gives_its_tfr_in_a_panel_that_is_read(command, tmp_path, arguments, expected):
    name, *options = arguments.split()
    outcome = command("histories", "tabulate", SURVEYS / name, *options, "--out", tmp_path)
    assert (outcome.status, outcome.err) == (0, "")
    assert "- Rates are weighted" in outcome.out or "- Rates are not weighted" in outcome.out
    data = forecast.read(tmp_path / "panel.csv")
    assert data.rates[-1].sum() == pytest.approx(expected, abs=0.001)
    assert not data.warnings


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("survey_weight.csv", "--column weight=WGT2013_2015"),
        ("survey_mothers_only.csv", "None of the 201 women is childless"),
        ("survey_ever_married.csv --column all_women_factor=", "sample of ever-married women"),
        ("survey_child_columns.csv --column child_born=b012", "b032 --column child_born=b042"),
    ],
)
def test_warnings_stand_apart_and_go_with_the_panel(command, tmp_path, arguments, words):
    warnings.simplefilter("always", ForecastWarning)
    name, *options = arguments.split()
    outcome = command("histories", "tabulate", SURVEYS / name, *options, "--out", tmp_path)
    assert outcome.status == 0
    assert words in outcome.err
    assert words not in outcome.out
    assert outcome.err.count(words) == 1
    assert any(words in warning for warning in forecast.read(tmp_path / "panel.csv").warnings)


@pytest.mark.parametrize("long", [False, True])
def test_one_refusal_gives_a_command_line_that_works(command, tmp_path, women, long):
    table = women.rename(columns={"v008": "entrevista", "v011": "nacida", "caseid": "folio"})
    if long:
        table = table.drop(columns=SLOTS).merge(
            births_of(women).set_axis(["folio", "hijo"], axis=1), how="left"
        )
    else:
        table = table.rename(columns=dict(zip(SLOTS, CHILDREN, strict=True)))
    table = table.fillna(9999).astype(int).assign(region=lambda t: t["folio"] % 7)
    table.to_csv(path := tmp_path / "my survey.csv", index=False)
    refusal = command("histories", "tabulate", path, "--since", 2000, "--out", tmp_path / "out")
    assert refusal.status == 2
    assert "Understood: weight = 'v005'." in refusal.err
    assert "'region'" in refusal.err.split("Not understood")[1]
    advice = refusal.err.split("Run: forecast")[1].replace("\\", "/")  # Windows takes either
    assert command(*shlex.split(advice)).status == 0
    data = forecast.read(tmp_path / "out" / "panel.csv")
    assert (data.years[0], data.rates[-1].sum()) == (2000, pytest.approx(TFR, abs=0.001))


def test_no_column_is_suggested_where_two_could_be_the_children(women):
    table = women.rename(
        columns=dict(zip(SLOTS, ["p1", "p2", "p3", "q1", "q2", "q3"], strict=True))
    )
    with pytest.raises(InputError, match="--column child_born=HEADER"):
        histories.read(table)


@pytest.mark.parametrize("code", [8888, 9998, 999, 99, 0, -1])
def test_the_code_is_blamed_and_not_a_date_beside_it(women, code):
    with pytest.raises(
        InputError, match=rf"row 0, column 'b3_02': '{code}'(.|\n)*--missing {code}"
    ):
        histories.read(women.fillna(code))
    assert tfr(women.fillna(code), missing=[code]) == pytest.approx(TFR, abs=0.001)
    assert (women["v011"] == 999).any()


def test_months_that_look_like_codes_are_dates_where_they_are_not_heaped(women):
    dates = ["v008", "v011", *SLOTS]
    women[dates] -= 1387 - 999
    records = histories.read(women.astype(str))
    assert (len(records.parent), int(records.observed_until[0])) == (555, 1983)


def test_a_role_with_one_column_cannot_be_given_two(women):
    with pytest.raises(InputError, match="born is given more than once"):
        histories.read(women, columns={"born": ["v011", "v008"]})


def test_spss_missing_values_and_labelled_sexes(women, tmp_path):
    table = pd.concat([women.assign(sex=1), women[:50].assign(sex=2, caseid=range(900, 950))])
    table = table.fillna(5555).rename(columns=lambda name: name.upper().replace("_", "$"))
    pyreadstat.write_sav(
        table,
        tmp_path / "women.sav",
        missing_ranges={name: [{"lo": 5000, "hi": 6000}] for name in table if "$" in name},
        variable_value_labels={"SEX": {1: "Female", 2: "Male"}},
    )
    with zipfile.ZipFile(tmp_path / "survey.zip", "w") as archive:
        archive.write(tmp_path / "women.sav", "women.sav")
        archive.writestr("codebook.txt", "V011, date of birth\n")
    assert tfr(tmp_path / "survey.zip") == pytest.approx(TFR, abs=0.001)


def test_statas_missing_values_and_labelled_codes(women, tmp_path):
    table = women.astype({"b3_06": object, "v011": object})
    table["b3_06"] = table["b3_06"].fillna("a")
    table.loc[:19, "b3_01"], table.loc[299, "v011"] = 9998, "b"
    pyreadstat.write_dta(
        table,
        tmp_path / "women.dta",
        missing_user_values={"b3_06": ["a"], "v011": ["b"]},
        variable_value_labels={"b3_01": {9998: "don't know"}},
    )
    with pytest.warns(ForecastWarning, match="20 of .* children have an unknown date"):
        records = histories.read(tmp_path / "women.dta")
    assert len(records) == 299
    assert any("born is missing: 1 " in note for note in records.notes)
    assert len(records.parent) == women[SLOTS][:299].count().sum() - women["b3_01"][:20].count()


@pytest.mark.parametrize("form", ["tm", "td", "tc", "spss"])
def test_dates_in_statas_and_spsss_own_forms(women, tmp_path, form):
    dates = ["v008", "v011", *SLOTS]
    for name in dates:
        months = {"year": 1900 + (women[name] - 1) // 12, "month": (women[name] - 1) % 12 + 1}
        women[name] = pd.to_datetime(pd.DataFrame(months).assign(day=15), errors="coerce")
    if form == "spss":
        pyreadstat.write_sav(women, tmp_path / "dated")
    else:
        women.to_stata(tmp_path / "dated", convert_dates=dict.fromkeys(dates, form))
    found, plain = histories.read(tmp_path / "dated"), histories.read(SURVEYS / "survey.dta")
    np.testing.assert_allclose(found.born, plain.born, atol=0.005)
    np.testing.assert_allclose(found.child_born, plain.child_born, atol=0.005)


def test_a_damaged_stata_file_is_refused(tmp_path):
    (tmp_path / "cut.dta").write_bytes((SURVEYS / "survey.dta").read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read"):
        histories.read(tmp_path / "cut.dta")


def test_births_and_women_in_two_files_as_mics_has_them(women):
    def keyed(table):
        number = table.pop("caseid")
        return table.assign(HH1=number // 100, HH2=number // 10 % 10, LN=number % 10)

    births = keyed(births_of(women)).rename(columns={"b3": "BH4C"})
    absent = pd.DataFrame({"caseid": [999], "v005": [0]})
    people = keyed(pd.concat([women.drop(columns=SLOTS), absent]))
    people = people.rename(columns={"v005": "wmweight", "v008": "WDOI", "v011": "WDOB"})
    assert tfr(births, people=people) == pytest.approx(TFR, abs=0.001)
    with pytest.raises(InputError, match="'0/0/1' is not in"):
        histories.read(births, people=people[1:])


def test_years_and_months_in_their_own_columns_as_the_ggs_has_them(women):
    names = {"v011": "BORN_{}", "v008": "{}_S", **{s: f"KID_{{}}{s[-1]}" for s in SLOTS}}
    table = pd.DataFrame({"RESPID": women["caseid"]})
    for name, form in names.items():
        year, month = ("YEAR", "MONTH") if name == "v008" else "YM"
        table[form.format(year)] = 1900 + (women[name] - 1) // 12
        table[form.format(month)] = (women[name] - 1) % 12 + 1
    assert tfr(table) == pytest.approx(TFR, abs=0.001)
    table.loc[0, "BORN_M"] = 22
    assert histories.read(table).born[0] == table.loc[0, "BORN_Y"] + 0.5


def test_all_women_factors_give_the_rates_of_all_women():
    """Each mother stands for herself and one childless woman of her own age."""
    made = histories.simulate(1500, seed=2)
    mothers, parent = np.unique(made.parent, return_inverse=True)
    born, until = made.born[mothers], made.observed_until[mothers]
    everyone = histories.BirthHistories(
        np.tile(born, 2), np.tile(until, 2), parent, made.child_born
    )
    sample = replace(
        everyone, born=born, observed_until=until, all_women_factor=np.full(len(born), 2.0)
    )
    whole, inflated = (
        histories.tabulate(h, since=1990, ages=(20, 40)).data for h in (everyone, sample)
    )
    np.testing.assert_allclose(inflated.births, whole.births)
    np.testing.assert_allclose(inflated.parity_exposure, whole.parity_exposure)
    pd.testing.assert_frame_equal(
        *(count_histories(h, None, None).table for h in (everyone, sample))
    )


def test_an_ever_married_sample_is_noticed_with_no_column_that_says_so():
    table = pd.read_csv(SURVEYS / "survey_ever_married.csv").drop(columns=["v020", "awfactt"])
    warned(table, "ever-married")


@pytest.mark.parametrize("name", ["FAC_PER", "Ponderador", "pweight", "gewicht", "x17"])
def test_a_weight_is_noticed_by_its_name_or_its_values(women, name):
    weight = np.random.default_rng(1).lognormal(5, 0.8, len(women))
    table = women.drop(columns="v005").assign(**{name: weight // 1})
    warned(table, f"--column weight={name}")


def test_other_columns_are_not_taken_for_weights(women):
    age = (women["v008"] - women["v011"]) / 12
    table = women.drop(columns="v005").assign(age=age, birth_weight=3000 + age, psu=range(1, 301))
    assert not histories.read(table).warnings


def test_children_are_compared_with_the_files_own_total(women):
    table = women.assign(v201=women[SLOTS].count(axis=1))
    assert not histories.read(table).warnings
    warned(table.drop(columns=SLOTS[3:]), "'v201' gives 555 children ever born")


def test_a_panel_reads_back_whatever_the_surveys_sex_and_headers(women, tmp_path):
    men = women.rename(columns={"caseid": "father"}).assign(age_reached=1)
    tables = histories.tabulate(histories.read(men))
    tables.save(tmp_path)
    np.testing.assert_allclose(forecast.read(tmp_path / "panel.csv").births, tables.data.births)


def test_tabulate_writes_nothing_that_check_would_refuse(command, tmp_path):
    out = tmp_path / "out"
    outcome = command(
        "histories", "tabulate", SURVEYS / "survey.dta", "--since", 2013, "--out", out
    )
    assert outcome.status == 2
    assert "too short" in outcome.err
    assert not out.exists()


@pytest.mark.parametrize(("count", "youngest"), [(80, 15), (400, 18), (1500, 21), (1500, 25)])
def test_any_sample_of_adults_gives_a_panel_that_is_read(tmp_path, count, youngest):
    made = histories.simulate(count, seed=youngest)
    kept = made.observed_until - made.born >= youngest
    own = kept[made.parent]
    parent = (kept.cumsum() - 1)[made.parent[own]]
    records = histories.BirthHistories(
        made.born[kept], made.observed_until[kept], parent, made.child_born[own]
    )
    with warnings.catch_warnings(action="ignore"):
        tables = histories.tabulate(records)
        tables.save(tmp_path)
        np.testing.assert_allclose(forecast.read(tmp_path / "panel.csv").births, tables.data.births)


@pytest.mark.parametrize("name", ["usa_nsfg_2002.csv", "mexico_enadid_2014.csv.gz"])
def test_real_surveys_raise_no_alarm(real_data, tmp_path, name):
    histories.tabulate(histories.read(real_data / "histories" / name)).save(tmp_path)
    assert not forecast.read(tmp_path / "panel.csv").warnings


def test_a_code_in_the_form_of_a_date_is_offered_as_missing(women):
    def month(code):
        return f"{1900 + (code - 1) // 12:.0f}-{(code - 1) % 12 + 1:02.0f}"

    months = women.assign(**women[["v011", "v008", *SLOTS]].map(month))
    months = months.replace("nan-nan", "9999-99")
    with pytest.raises(InputError, match="looks like a code for no date"):
        histories.read(months)
    assert tfr(months, missing=["9999-99"]) == pytest.approx(TFR, abs=0.001)


def test_neither_income_nor_body_weight_passes_for_a_sampling_weight(women):
    rng, table = np.random.default_rng(1), women.drop(columns="v005")
    assert not histories.read(table.assign(income=rng.lognormal(10, 1, len(table)))).warnings
    warned(table.assign(weight=rng.normal(65, 9, len(table)), height=165), "may be body weight")


def test_a_missing_code_without_a_label_is_doubted_beside_empty_cells(women, tmp_path):
    table = women.astype({"b3_02": object})
    table.loc[table["b3_02"].dropna().index[:30], "b3_02"] = "b"
    pyreadstat.write_dta(table, tmp_path / "women.dta", missing_user_values={"b3_02": ["b"]})
    with pytest.warns(ForecastWarning, match=r"30 dates .* \.b, .* not counted"):
        histories.read(tmp_path / "women.dta")
    assert histories.read(tmp_path / "women.dta", missing=[".b"]).warnings == ()


@pytest.mark.parametrize("form", ["%tq", "QYR8"])
def test_a_quarter_stands_at_its_middle(women, tmp_path, form):
    dates = ["v008", "v011", *SLOTS]
    quarters = (women[dates] - 1) // 3
    if form == "%tq":
        women[dates] = quarters - 240
    else:
        starts = {q: pd.Period("1900Q1") + int(q) for q in quarters.stack().dropna()}
        days = {q: one.start_time.toordinal() - 577_735 for q, one in starts.items()}
        women[dates] = quarters.map(days.get).astype(float) * 86_400
    write = pyreadstat.write_dta if form == "%tq" else pyreadstat.write_sav
    write(women, tmp_path / "dated", variable_format=dict.fromkeys(dates, form))
    found = histories.read(tmp_path / "dated")
    np.testing.assert_allclose(found.born, 1900 + (quarters["v011"] + 0.5) / 4, atol=0.01)
