"""What is otherwise on Windows, imitated on any system."""

import io
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from forecast import InputError
from forecast.cli import main
from forecast.parallel.fingerprints import code_fingerprint
from forecast.runs.config import read_config

ROOT = Path(__file__).parents[1]


def test_a_checkout_without_links_has_the_same_code(tmp_path):
    for name in ("forecast", "models"):
        left_out = shutil.ignore_patterns("__pycache__", "models")
        shutil.copytree(ROOT / name, tmp_path / name, ignore=left_out)
    (tmp_path / "forecast" / "models").write_text("../models", "utf-8")
    code = """
from forecast import models
from forecast.parallel.fingerprints import code_fingerprint
print(code_fingerprint(), models.__file__, sep="\\n")
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    fingerprint, models = printed.splitlines()
    assert Path(models).samefile(tmp_path / "models" / "__init__.py")
    assert fingerprint == code_fingerprint.__wrapped__()


@pytest.mark.parametrize(("system", "written"), [("win32", "γ".encode()), ("linux", rb"\u03b3")])
def test_output_to_a_file_keeps_its_letters_or_at_least_does_not_fail(system, written, monkeypatch):
    out = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(main, "sys", SimpleNamespace(platform=system, stdout=out, exit=str))
    monkeypatch.setattr(main, "_run", lambda _: out.write("γ"))
    main.main([])
    assert out.buffer.getvalue() == written


def test_a_path_with_backslashes_in_the_settings_is_explained(tmp_path):
    (tmp_path / "run.toml").write_text(r'latest = ["C:\Users\me\births.csv"]', "utf-8")
    with pytest.raises(InputError, match="backslashes in single quotes"):
        read_config(tmp_path / "run.toml")
