"""What the commands do with their TOML file and their paths, before any fit."""

import pytest

from forecast.datasets.simulation import EXAMPLE_FILE
from forecast.runs import config

NOT_A_HOME = "~$book.xlsx"


@pytest.mark.parametrize(
    "words", [["check"], ["run"], ["run", "--population", "all"], ["regions"], ["backtest"]]
)
def test_the_file_is_read_once_so_it_may_be_a_pipe(command, monkeypatch, tmp_path, words):
    read = []

    def once(path):
        read.append(path)
        return {"reading": {"since": 2023}} if len(read) == 1 else {}

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(config, "_read_toml", once)
    outcome = command(*words, EXAMPLE_FILE, "--config", "pipe")
    assert len(read) == 1
    assert ("only this one" if words == ["regions"] else "2023-2024") in outcome.err


@pytest.mark.parametrize(
    "words", [["regions", "--whole", NOT_A_HOME], ["backtest", "--learn-from", NOT_A_HOME]]
)
def test_a_tilde_that_names_no_home_is_part_of_a_name(command, monkeypatch, tmp_path, words):
    monkeypatch.chdir(tmp_path)
    outcome = command(*words, EXAMPLE_FILE)
    assert outcome.status == 2
    assert NOT_A_HOME in outcome.err
