import os
import re
import subprocess
import sys
from pathlib import Path


def test_a_home_folder_that_cannot_be_written_stops_no_import(tmp_path):
    import matplotlib

    (tmp_path / "file").touch()
    (spare := tmp_path / "spare").mkdir()
    home = str(tmp_path / "file" / "home")  # which not even root can make
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "PYTENSOR"))}
    environment |= {"HOME": home, "TMPDIR": str(spare), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    code = (
        "import os; from forecast.models.inference.compat import import_pymc; "
        "import_pymc().Model(); print(os.environ['HOME'])"
    )
    ran = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert (ran.returncode, ran.stdout.decode().strip()) == (0, home), ran.stderr.decode()
    assert not list(spare.iterdir())


def test_no_other_file_imports_pymc_or_arviz_by_itself():
    plain = re.compile(r"^ *import (pymc|arviz)\b", re.MULTILINE)
    files = (Path(__file__).parents[2] / "models").rglob("*.py")
    assert [path.name for path in files if plain.search(path.read_text("utf-8"))] == ["compat.py"]
