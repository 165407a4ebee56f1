import xarray as xr

import forecast
from tests.handmade import wanderers, write_populations


def test_the_file_holds_what_python_learns(command, tmp_path):
    files = [write_populations(wanderers("AB"), tmp_path / "two.csv")]
    files += [write_populations({"C": wanderers("ABC")["C"]}, tmp_path / "third.csv")]
    done = command("learn", *files, "--until", 2015, "--out", tmp_path / "ours.nc")
    assert done.status == 0, done.err
    assert "learnt from 3 populations in 1985-2015" in done.out
    assert f"--reference {tmp_path / 'ours.nc'}" in done.out
    read = {k: v for file in files for k, v in forecast.read_populations(file, until=2015).items()}
    xr.testing.assert_allclose(
        forecast.Reference.load(tmp_path / "ours.nc").parameters, forecast.learn(read).parameters
    )


def test_too_few_populations_or_a_broken_one_write_nothing(command, tmp_path):
    two, out = write_populations(wanderers("AB"), tmp_path / "two.csv"), tmp_path / "ours.nc"
    done = command("learn", two, "--out", out)
    assert done.status == 2
    assert "2 populations are too few" in done.err
    done = command("learn", two, tmp_path / "absent.csv", "--out", out)
    assert done.status == 2
    assert "absent.csv" in done.err
    assert not out.exists()
