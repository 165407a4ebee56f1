import pickle
from dataclasses import fields

import numpy as np
import pytest

import forecast
from forecast.files import write_csv
from forecast.projection.martinelle_tables import PRINTED_TABLES
from forecast.reading.options import Options
from forecast.runs.config import read_config
from forecast.scenarios import Change, Event, WhatIf

WHOLE = """
model = "tempo"
horizon = 20
seed = 3
tables = "tables.csv"
[sampler]
draws = 200
[priors]
quantum_long_run = [1.2, 1.7]
[events]
low = { measure = "tfr", below = 1, year = [2030, 2035], when = "every" }
mixed = { any = ["low", { not = { measure = "childlessness", above = 0.25, cohort = 1990 } }] }
[given]
"low again" = "low"
[what_if."postponement stops"]
[what_if.mine]
gamma = [{ fix = { 2030 = 0.2 }, parities = [0] }, { shift = 0.1, parities = [1] }]
noise = false
[tfr_paths]
office = { 2025 = 1.5, 2040 = 2 }
flat = 1.7
[population]
base = "in/base.csv"
mortality = "in/deaths.csv"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_whole_file(tmp_path, encoding):
    write_csv(PRINTED_TABLES.to_frame(), tmp_path / "tables.csv")
    (tmp_path / "run.toml").write_text(WHOLE, encoding)
    config = pickle.loads(pickle.dumps(read_config(tmp_path / "run.toml")))
    assert (config.model, config.horizon, config.seed) == ("tempo", 20, 3)
    assert config.settings.draws == 200
    assert config.settings.priors["quantum_long_run"].ranges == ((1.2, 1.7),)
    np.testing.assert_allclose(config.settings.tables.intervals, PRINTED_TABLES.intervals)
    low = Event("tfr", below=1, year=(2030, 2035), when="every")
    assert config.events["mixed"] == low | ~Event("childlessness", above=0.25, cohort=1990)
    assert config.given == {"low again": low}
    changes = [Change("gamma", {2030: 0.2}, parities=[0]), Change("gamma", shift=0.1, parities=[1])]
    assert config.what_ifs[0].model == "tempo"
    assert config.what_ifs[1] == WhatIf("mine", changes, noise=False)
    assert config.paths == {"office": {2025: 1.5, 2040: 2}, "flat": 1.7}
    assert config.population["base"] == tmp_path / "in" / "base.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizn = 3", "horizn: there is no such key. Did you mean horizon?"),
        ("horizon = 'ten'", "horizon: 'ten' cannot be used. Give a whole number"),
        ("horizon = true", "True cannot be used"),
        ("horizon = 1000", "outside the limits"),
        ("model = 'best'", "Use ensemble, tempo, cohort"),
        ("seed = ", "not valid TOML"),
        ("[sampler]\ndraw = 3", "sampler, draw: there is no such key"),
        ("[sampler]\ndraws = 1_000_000", "sampler, draws"),
        ("[priors]\nquantum_longrun = [1, 2]", "Did you mean quantum_long_run"),
        ("[events]\na = 'tfr < 1.3'", "no earlier event is called"),
        ("[events]\na = { not = 'a' }", "no earlier event is called"),
        ("[events.a]\nmeasure = 'tfr'\nbelwo = 1", "events.'a', belwo: there is no such key"),
        ("[events.a]\nbelow = 1", "measure: it is missing"),
        ("[events.a]\nall = []", "not a list of events"),
        ("[events.a]\nall = []\nbelow = 1", "do not go together"),
        ("[what_if.a]", "it changes nothing"),
        ("[what_if.a]\ngama = { fix = 0 }", "Did you mean gamma"),
        ("[what_if.a]\ngamma = 0", "gamma: 0 is not a table"),
        ("[what_if.a]\ngamma = { fix = { soon = 0.1 } }", "not keyed by years"),
        ("[population]\nbase = 'a.csv'", "population, mortality: it is missing"),
    ],
)
def test_slips_are_refused_at_their_place(tmp_path, text, message):
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(forecast.InputError) as refusal:
        read_config(tmp_path / "run.toml")
    assert str(refusal.value).startswith(str(tmp_path / "run.toml"))
    assert message in str(refusal.value)


def test_a_file_name_may_start_with_a_tilde(tmp_path):
    (tmp_path / "run.toml").write_text("population = { base = '~$a.csv', mortality = 'b.csv' }")
    assert read_config(tmp_path / "run.toml").population["base"] == tmp_path / "~$a.csv"


def test_every_reading_option_can_be_kept(tmp_path):
    path = tmp_path / "run.toml"
    path.write_text('[reading]\nsince = 1990\nlabels = { Primero = 1 }\nwhere.sex = ["F", 2]\n')
    kept = {"since": 1990, "labels": {"Primero": ["1"]}, "where": {"sex": ["F", "2"]}}
    assert read_config(path).reading == kept
    path.write_text('[reading]\nunit = "percent"\n')
    with pytest.raises(forecast.InputError, match="reading, unit: 'percent' is not a choice"):
        read_config(path)
    path.write_text("[reading]\nlabel = 1\n")
    with pytest.raises(forecast.InputError, match="Did you mean labels") as refusal:
        read_config(path)
    assert all(option.name in refusal.value.mend for option in fields(Options))


def test_mortality_may_be_a_file_for_each_sex(tmp_path):
    path = tmp_path / "run.toml"
    path.write_text('[population]\nbase = "b.csv"\nmortality = ["{population}f.txt", "m.txt"]\n')
    files = read_config(path).for_population("SWE").population["mortality"]
    assert files == [tmp_path / "SWEf.txt", tmp_path / "m.txt"]


def test_past_people_and_an_offices_paths_are_read(tmp_path):
    path = tmp_path / "run.toml"
    path.write_text(
        '[population]\npeople = "{population}.csv"\nmigration = false\n'
        "life_expectancy = { female = { 2050 = 88 } }\n"
    )
    assert read_config(path).for_population("SWE").population == {
        "base": [tmp_path / "SWE.csv"],
        "migration": False,
        "life_expectancy": {"female": {2050: 88}},
    }
    path.write_text('[population]\nbase = "b.csv"\nmortality = "m.csv"\nworking_ages = [20, 64]\n')
    given = read_config(path).with_people([tmp_path / "p.csv"]).population
    assert given == {"base": [tmp_path / "p.csv"], "working_ages": [20, 64]}
    path.write_text('[population]\npeople = "p.csv"\nmortality = "m.csv"\n')
    with pytest.raises(forecast.InputError, match="mortality: it does not go with people"):
        read_config(path)
