import pytest

from forecast.sources import eurostat, fetching, united_nations
from tests.sources.mirror import Mirror


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """Every test here has an empty cache, and reaches only its own server."""
    server = Mirror()
    for setting in (eurostat.SETTING, united_nations.SETTING):
        monkeypatch.setenv(setting, server.address)
    monkeypatch.setenv(fetching.CACHE, str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(fetching, "WAITS", (0, 0))
    yield server
    server.stop()
